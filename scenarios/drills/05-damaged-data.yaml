# yaml-language-server: $schema=../schema.json
version: 2
name: Green light, but no sale
about: The reader is happy with the card, and the POS is not.
drill:
  hints:
    - The light is green, so the card was read well. Try other cards, and read what the wire says about each swipe.
    - The data changes between the reader and the POS. Look under "Cable and power".
reader: { level: 3 }
steps:
  - say: '"We moved the counter last night. The reader beeps and shows green, but the POS says that the data is damaged."'
  - fault: { type: flip, field: cipher }
  - swipe: visa
  - expect: { swipe: { problem: bad-lrc } }
  - say: A damaged cable changed one bit of every swipe. Under "Cable and power", replace the cable.
  - fault: clear
  - say: The swipe arrives whole. Every encrypted swipe ends in two check bytes, which is how the POS noticed the damage.
  - swipe: visa
  - expect: { swipe: { track2: ";4111111111111111=491210100000000?" } }
