# yaml-language-server: $schema=../schema.json
version: 3
name: Key injection
about: From the factory to an encrypting reader.
steps:
  - say: A reader from the factory has no keys, so it refuses to give a key serial number (KSN).
  - show: wire
  - command: ksn
  - expect: nak
  - say: The injection facility keeps the base derivation key (BDK). From it and a KSN it derives an initial key for this one reader, and loads only those two. The reader is now at level 2.
  - show: state
  - inject: {}
  - expect: { state: { level: 2 } }
  - say: Level 2 has keys and does not use them. This swipe is still in clear.
  - show: pos
  - swipe: track2-only
  - expect: { text: ';4111111111111111=491210100000000?\r' }
  - say: Choosing a cipher turns encryption on. That is level 3, and no command leads back. The POS now gets cipher text, and the KSN that names its key.
  - show: pos
  - set: { cipher: tdes }
  - swipe: track2-only
  - expect: { swipe: { ksn: "62994901190000000001", track2: ";4111111111111111=491210100000000?" } }
