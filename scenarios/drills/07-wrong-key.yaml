# yaml-language-server: $schema=../schema.json
version: 2
name: The new reader is always declined
about: The POS shows the right last four digits, and the gateway declines.
drill:
  hints:
    - The POS is content, so the reader and the cable work. Read what the gateway says.
    - The reader's key must come from the gateway's base key (BDK). Look under Commands for a way to load keys.
reader: { level: 3, bdk: 00112233445566778899AABBCCDDEEFF }
steps:
  - say: '"We bought this reader second-hand. The POS shows the right card, but every payment is declined."'
  - host: { bdk: 0123456789ABCDEFFEDCBA9876543210 }
  - swipe: visa
  - expect: { swipe: { problem: wrong-key } }
  - say: The reader had a key for another gateway. Under Commands, inject keys. A real reader must go to a key injection facility for that.
  - inject: { ksn: "62994901190000200000" }
  - say: The gateway can decrypt the card. The POS never noticed the trouble, because it has no key at all.
  - swipe: visa
  - expect: { swipe: { track2: ";4111111111111111=491210100000000?" } }
