# yaml-language-server: $schema=../schema.json
version: 2
name: Only one cashier has trouble
about: The light flashes red for one person, and for nobody else.
drill:
  hints:
    - Try both the Swipe button and the Backwards button.
    - A new reader takes a card in either direction. See which of its settings were changed.
reader: { level: 3, set: { decoding: forward } }
steps:
  - say: '"I am left-handed, and I pull the card the other way. The light always flashes red for me, and for nobody else."'
  - swipe: { card: visa, direction: reverse }
  - expect: { result: { led: red } }
  - say: The reader was set to read in one direction only. In Settings, choose "Both directions".
  - set: { decoding: both }
  - say: The reader takes a card in either direction again. When a good card fails, ask how it was swiped.
  - swipe: visa
  - expect: { swipe: { track2: ";4111111111111111=491210100000000?" } }
  - swipe: { card: visa, direction: reverse }
  - expect: { swipe: { track2: ";4111111111111111=491210100000000?" } }
