# yaml-language-server: $schema=../schema.json
version: 2
name: Refused since the update
about: The number looks right, and the POS does not recognise the card.
drill:
  hints:
    - Compare the very start of the card with the very start of what was typed.
    - You cannot make the POS faster, but the reader can send a spare character first. Search its settings for "before a swipe".
reader: { interface: usb-keyboard }
steps:
  - say: '"Since the POS was updated, it refuses this card. The number on the screen looks right to me."'
  - fault: { type: lost-key }
  - swipe: track2-only
  - expect: { text: '4111111111111111=491210100000000?\r' }
  - say: The POS loses the first keystroke, which marks the start of the track. In Settings, give the reader a spare character that goes before a swipe, such as X.
  - set: { preamble: X }
  - say: The whole track arrives, with the character that marks its start, whichever track comes first.
  - swipe: track1-only
  - expect: { swipe: { track1: "%B4111111111111111^TEST/TRACK ONE^491210100000000?" } }
  - swipe: track2-only
  - expect: { swipe: { track2: ";4111111111111111=491210100000000?" } }
