# yaml-language-server: $schema=../schema.json
version: 2
name: Some cards do nothing
about: Most cards work. With a few, the POS does not react at all.
drill:
  hints:
    - Swipe the Visa card, and then the one called "Track 2 only". What does one have that the other lacks?
    - A reader can be told to insist on certain tracks. See which of its settings were changed.
reader: { level: 3, set: { trackSelection: t1+t2 } }
steps:
  - say: '"Most cards are fine. With this one the POS just sits there, but the customer says that it works elsewhere."'
  - swipe: track2-only
  - expect: silence
  - say: The reader insisted on tracks 1 and 2, and this card has track 2 only. In Settings, set the tracks to send to "Any track".
  - set: { trackSelection: any }
  - say: The reader takes a card with only track 1, and one with only track 2. Either track is enough for a payment.
  - swipe: track1-only
  - expect: { swipe: { track1: "%B4111111111111111^TEST/TRACK ONE^491210100000000?" } }
  - swipe: track2-only
  - expect: { swipe: { track2: ";4111111111111111=491210100000000?" } }
