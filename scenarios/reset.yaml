# yaml-language-server: $schema=./schema.json
version: 2
name: A reset keeps settings and keys, and forgets the session
about: Manual 7.4.
reader: { level: 4 }
steps:
  - set: { prePan: 6 }
  - authenticate: { sessionId: "0102030405060708" }
  - send: 02 49 03 48
  - expect: ack
  - command: status
  - expect: { reply: 83 02 00 00 }
  - command: 52 49
  - expect: { reply: 49 01 06 }
  - expect: { state: { level: 4, ksn: "62994901190000000001" } }
  - authenticate: {}
  - swipe: visa
  - expect: { swipe: { sessionId: FFFFFFFFFFFFFFFF } }
