# yaml-language-server: $schema=../schema.json
version: 3
name: Masking and encryption
about: What each part of a secure frame is for.
reader: { level: 3 }
steps:
  - say: An encrypted swipe holds each track twice. The masked copy is for the receipt. The cipher text is for the gateway, which has the base key (BDK).
  - show: wire
  - swipe: visa
  - expect: { swipe: { masked2: ";4111********1111=***************?*", track2: ";4111111111111111=491210100000000?" } }
  - say: The same card is swiped again. The counter at the end of the key serial number (KSN) has moved on, so the key and all the cipher text are new. The hashes, which are fingerprints of the tracks, are the same.
  - show: wire
  - swipe: visa
  - expect: { swipe: { ksn: "62994901190000000002" } }
  - say: The masked copy can show up to six leading digits, and the expiry date.
  - show: pos
  - set: { prePan: 6, showExpiry: on }
  - swipe: visa
  - expect: { swipe: { masked2: ";411111******1111=4912***********?*" } }
  - say: A gift card is not a bank card. It is sent in the same wrapping, but its tracks are readable and it uses no key. This POS takes only bank cards, and so refuses it.
  - show: wire
  - swipe: gift
  - expect: { swipe: { ksn: none } }
