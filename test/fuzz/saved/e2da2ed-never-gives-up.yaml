version: 2
name: A failure that the fuzzer found
about: 'The program failed: it gave no answer to a sound swipe after a damaged one; it last said "bad frame"'
reader:
  level: 3
  pacing: instant
  seed: 1
  ksn: "62994901190000000001"
steps:
  - until: connected
  - wait: 200ms
  - fault: { type: truncate, at: -1, count: 1 }
  - swipe: { track1: "%B4111111111111111^TEST/VISA^49121010000?", track2: ;4111111111111111=49121010001? }
  - wait: 1500ms
  - swipe: { track1: "%B4111111111111129^TEST/CARD^49121010000?", track2: ;4111111111111129=49121010001? }
