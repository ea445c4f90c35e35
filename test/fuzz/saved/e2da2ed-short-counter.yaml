version: 2
name: A failure that the fuzzer found
about: "The program failed: track1 is \"\\t]õY{½é×\\n~?\\u0011\\99o\\86E\\bE\\81>Ê\\u0012k'T!8c\\84Z°^^ÈcRy'£i\\t\", and should be \"%B4111111111111111^TEST/VISA^49121010000?\""
reader:
  level: 3
  pacing: instant
  seed: 1
  ksn: "62994901190000010000"
steps:
  - until: connected
  - wait: 200ms
  - swipe: { track1: "%B4111111111111111^TEST/VISA^49121010000?", track2: ;4111111111111111=49121010000? }
