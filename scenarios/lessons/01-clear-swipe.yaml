# yaml-language-server: $schema=../schema.json
version: 3
name: A clear swipe
about: What is on a card, and what a new reader sends.
steps:
  - say: A new reader is at security level 1 and hides nothing. The POS has just asked it for its level, and the wire shows the question and the reply. Every command has a start byte, a body, an end byte and a check byte.
  - show: wire
  - command: level
  - expect: { reply: 7E 01 31 }
  - say: A card is swiped. Track 1 runs from % to ? and holds the card number, the name and the expiry date. Track 2 starts with a semicolon and has no name. Each ends in a carriage return, which is hex 0D.
  - show: wire
  - swipe: visa
  - expect: { text: '%B4111111111111111^TEST/VISA^491210100000000?\r;4111111111111111=491210100000000?\r' }
  - say: Every character on the stripe has a check bit. This card has a scratch on track 1, so the light flashed red for a moment, and the POS received only track 2.
  - show: pos
  - swipe: scratched
  - expect: { text: ';4111111111111111=491210100000000?\r' }
  - say: A setting (hex 19) can make the reader report a failed track. The same card now gives %E? in the place of track 1.
  - show: pos
  - set: { sendOption: sentinels+errors }
  - swipe: scratched
  - expect: { text: '%E?\r;4111111111111111=491210100000000?\r' }
