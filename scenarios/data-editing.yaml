# yaml-language-server: $schema=./schema.json
version: 2
name: Data editing sends only the fields that the POS asks for
about: Firmware 5.28. A bank card gives its expiry and its account number, and a campus card nine digits.
reader:
  firmware: "5.28"
  set:
    formula: >-
      bank: track2.expiry Enter track2.account Enter
      custom: track2.length(16) track2.after(";", skip 2, take 9) Tab
steps:
  - until: connected
  - swipe: visa
  - expect: { text: '4912\r4111111111111111\r' }
  - swipe: { track2: ";0012345678901?" }
  - expect: { text: '123456789\t' }
  - say: A card that fits no formula is dropped.
  - swipe: gift
  - expect: silence
  - expect: { result: { reason: no-formula } }
  - say: In unmatch mode it is sent unedited.
  - set: { dataEditing: unmatch }
  - swipe: gift
  - expect: { text: '%GIFT CARD^0001234567?\r;0001234567?\r' }
