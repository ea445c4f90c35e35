version: 2
name: A failure that the fuzzer found
about: "The program failed: it did not authenticate after the trouble"
reader:
  level: 4
  pacing: instant
  seed: 1
  ksn: "62994901190000000001"
steps:
  - until: connected
  - wait: 200ms
  - until: authenticated
  - wait: 120s
  - wait: 1500ms
  - swipe: { track1: "%B4111111111111129^TEST/CARD^49121010000?", track2: ;4111111111111129=49121010000? }
