# yaml-language-server: $schema=../schema.json
version: 3
name: Buffered mode
about: The POS decides when a card may be read.
steps:
  - say: In buffered mode the reader sends nothing unasked. The POS has not asked for a card yet, so the reader ignores this one.
  - show: reader
  - set: { reading: buffered }
  - swipe: visa
  - expect: { result: { reason: not-armed } }
  - say: The POS asks for a card, which is called arming the reader. The next swipe is held in the reader's buffer, and still nothing goes down the wire.
  - show: reader
  - command: arm
  - expect: ack
  - swipe: visa
  - expect: { state: { buffer: holding } }
  - say: The POS fetches the swipe, and may do so as often as it likes. In this reply the length comes high byte first.
  - show: wire
  - command: read
  - expect: { swipe: { track2: ";4111111111111111=491210100000000?" } }
  - say: The POS cancels, or disarms the reader, and that erases the card. Another fetch finds the buffer empty, so its reply has a length of zero.
  - show: wire
  - command: disarm
  - expect: ack
  - command: read
  - expect: { reply: 00 00 }
