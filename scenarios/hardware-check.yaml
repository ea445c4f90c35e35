# yaml-language-server: $schema=./schema.json
version: 2
name: What a real reader answers to commands that change nothing
about: Play it with --against to confirm inferred behaviours on an RS232 reader at any level.
steps:
  - say: These commands only read. Each difference is a behaviour that the emulator has wrong.
  - command: copyright
  - expect: { length: 32, contains: Copyright (c) }
  - say: The version has no function ID or length before it.
  - command: firmware
  - expect: { contains: '\06\02ID TECH' }
  - command: level
  - expect: { reply: "7E 01 ??" }
  - command: status
  - expect: { reply: "83 02 ?? ??" }
  - say: Review-all starts with an ACK, and with setting 11 on a serial reader.
  - command: review
  - expect: { contains: '\06\02\11\01' }
  - say: A wrong LRC gets a NAK, an unknown function ID 16, and a key a NAK.
  - send: 02 52 7E 03 00
  - expect: nak
  - command: 52 F0
  - expect: "16"
  - command: 52 56
  - expect: nak
  - say: A USB setting is unknown to a serial reader, and the session ID cannot be read.
  - command: 52 14
  - expect: "16"
  - command: 52 54
  - expect: nak
  - say: Bytes outside a frame are ignored, and half a frame is dropped after a second.
  - send: 41 42 02 52
  - wait: 1200ms
  - expect: silence
  - command: level
  - expect: { reply: "7E 01 ??" }
  - say: The key status is a message in base64.
  - command: key-status
  - expect: { contains: '\06\02FF/wABBPo=\r\n\03' }
