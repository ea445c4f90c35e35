# yaml-language-server: $schema=./schema.json
version: 2
name: A JIS II card has no sentinels, unless setting 72 gives it some
about: The stripe on the face of a Japanese card is read in the place of track 2.
steps:
  - until: connected
  - swipe: { jis: A1 }
  - expect: { text: 'A1\r' }
  - set: { jisSentinel12: "!" }
  - swipe: { jis: A1 }
  - expect: { text: '!A1!\r' }
  - say: OPOS mode reports it as track 4.
  - command: opos
  - expect: ack
  - swipe: { jis: A1 }
  - expect: 40 53 34 20 30 35 7F 41 31 7F 70 11 0D
