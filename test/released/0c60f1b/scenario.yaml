version: 2
name: A scenario of the third release
reader: { interface: usb-keyboard, firmware: 5.28, aesFlag: true }
steps:
  - host: { layout: latam }
  - host: { layout: us }
  - swipe: visa
  - expect: { swipe: { pan: "4111111111111111", last4: "1111", name: TEST/VISA, expiry: "4912" } }
  - fault: { type: lost-shift, count: 1 }
  - swipe: visa
  - expect: { contains: 5b4111111111111111 }
  - inject: {}
  - set: { cipher: tdes }
  - fault: { type: wrong-checksum, count: 1 }
  - swipe: visa
  - expect: { swipe: { problem: bad-checksum } }
  - fault: { type: truncate, count: 1, at: 100 }
  - swipe: visa
  - expect: { swipe: { problem: cut-frame } }
