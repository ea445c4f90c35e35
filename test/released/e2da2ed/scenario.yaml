version: 2
name: A scenario of the second release
reader: { interface: usb-keyboard, firmware: 5.28, set: { 24: 36, editSearch: abc } }
steps:
  - host: { layout: de }
  - swipe: card.yaml
  - expect: { swipe: { track1: none, track2: ";378282246310005=4912101?" } }
  - set: { 24: 30, 5D: 30 }
  - host: { layout: us }
  - inject: { ksn: FFFF9876543210E00000 }
  - set: { cipher: aes }
  - swipe: visa
  - expect: { swipe: { ksn: FFFF9876543210E00001, cipher: aes }, contains: ffff9876543210e00001 }
  - authenticate: { direct: true }
  - fault: { type: lost-key, count: 1 }
  - swipe: visa
  - expect: { swipe: { problem: lost-first-key }, state: { level: 4 } }
