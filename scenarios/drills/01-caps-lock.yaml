# yaml-language-server: $schema=../schema.json
version: 2
name: It worked before lunch
about: A card is refused, though the reader beeps as usual.
drill:
  hints:
    - This reader types like a keyboard. Look closely at the letters that arrived at the POS.
    - A card holds capital letters only. What on a keyboard would turn them into small ones?
reader: { interface: usb-keyboard }
steps:
  - say: '"It worked before lunch. I typed a note for my manager, and since then the POS refuses this card."'
  - fault: { type: no-caps-compensation }
  - locks: { capsLock: true }
  - swipe: track1-only
  - expect: { contains: "%b4111111111111111^test/track one^" }
  - say: Caps Lock was on, and this reader does not make up for it. Turn Caps Lock off at the POS.
  - locks: { capsLock: false }
  - say: Caps Lock is off, and the card is read again. When a swipe starts with a small "b", think of Caps Lock.
  - swipe: track1-only
  - expect: { swipe: { track1: "%B4111111111111111^TEST/TRACK ONE^491210100000000?" } }
