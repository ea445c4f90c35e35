version: 1
about: A card file with tracks and damage
track1: "%B378282246310005^TEST/FILE^4912101?"
track2: ";378282246310005=4912101?"
track3: "+0123456789?"
damage:
  - { type: parity, track: 1 }
