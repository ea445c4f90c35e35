# yaml-language-server: $schema=../schema.json
version: 2
name: Only over the remote desktop
about: Extra digits appear, and the POS does not recognise the card.
drill:
  hints:
    - Compare the symbols on the card with what was typed. On a US keyboard, which keys do % and 5, or ^ and 6, share?
    - You cannot fix the remote desktop, but this reader has a keyboard layout that types without Shift. Look through its layouts in Settings.
reader: { interface: usb-keyboard, firmware: "5.28" }
steps:
  - say: '"The POS now runs on a server, and we reach it by remote desktop. Since then it refuses every card."'
  - fault: { type: lost-shift }
  - swipe: visa
  - expect: { contains: "5b41111111111111116test/visa6491210100000000/" }
  - say: The remote desktop loses the Shift key. In Settings, set the keyboard layout to Universal, which types each character as an Alt code.
  - set: { layout: universal }
  - say: The swipe arrives whole. When it starts with "5b" and its tracks end in "/", Shift was lost on the way.
  - swipe: visa
  - expect:
      swipe:
        track1: "%B4111111111111111^TEST/VISA^491210100000000?"
        track2: ";4111111111111111=491210100000000?"
