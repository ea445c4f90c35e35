# yaml-language-server: $schema=./schema.json
version: 2
name: Track 1 starts 5b
about: A remote desktop has lost Shift, so %, ^ and ? arrive as 5, 6 and /.
reader: { interface: usb-keyboard }
steps:
  - until: connected
  - fault: { type: lost-shift, count: 1 }
  - swipe: visa
  - expect: { contains: "5b41111111111111116test/visa6491210100000000/" }
  - swipe: visa
  - expect: { contains: "%B4111111111111111^TEST/VISA^491210100000000?" }
