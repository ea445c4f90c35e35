# yaml-language-server: $schema=../schema.json
version: 3
name: The wrong keyboard layout
about: A keyboard sends key positions, not characters.
reader: { interface: usb-keyboard }
steps:
  - say: A keyboard reader presses keys, and the computer turns them into text. With a US layout at both ends, the card reads as it should.
  - show: pos
  - swipe: track1-only
  - expect: { contains: "%B4111111111111111^TEST/TRACK ONE^" }
  - say: This POS has a German layout. The reader presses the very same keys, but ^ arrives as &, / as - and ? as _.
  - show: pos
  - host: { layout: de }
  - swipe: track1-only
  - expect: { contains: "&TEST-TRACK ONE&491210100000000_" }
  - say: The layout setting (hex 24) makes the reader press the keys of a German keyboard, and the text is right again.
  - show: pos
  - set: { layout: de }
  - swipe: track1-only
  - expect: { contains: "^TEST/TRACK ONE^491210100000000?" }
