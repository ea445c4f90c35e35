version: 2
name: A failure that the fuzzer found
about: "The program failed: it did not connect again after the trouble"
reader:
  level: 3
  pacing: instant
  seed: 1
  ksn: "62994901190000000001"
steps:
  - until: connected
  - wait: 200ms
  - until: armed
  - swipe: { track1: "%B4111111111111111^TEST/VISA^49121010000?", track2: ;4111111111111111=49121010001? }
  - power: off
  - wait: 20ms
  - power: on
  - swipe: { track1: "%B4111111111111137^TEST/VISA^49121010000?", track2: ;4111111111111137=49121010000? }
