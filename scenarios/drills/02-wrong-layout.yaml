# yaml-language-server: $schema=../schema.json
version: 2
name: A reader from another shop
about: The POS fills with strange symbols.
drill:
  hints:
    - Compare what is on the card with what was typed. The digits are right and the symbols are wrong.
    - The reader and the POS must agree on the keyboard layout. See which settings of the reader were changed.
reader: { interface: usb-keyboard, set: { layout: de } }
steps:
  - say: '"Our reader broke, so the Berlin shop sent us their spare. Now we get strange symbols and no sale."'
  - swipe: visa
  - expect: { contains: "<4111111111111111)491210100000000_" }
  - say: The reader typed for a German keyboard, and the POS has a US one. In Settings, set the keyboard layout to US.
  - set: { layout: us }
  - host: { layout: us }
  - say: The reader and the POS now use the same layout. Right digits among wrong symbols point to the layout.
  - swipe: visa
  - expect:
      swipe:
        track1: "%B4111111111111111^TEST/VISA^491210100000000?"
        track2: ";4111111111111111=491210100000000?"
