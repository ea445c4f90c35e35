version: 2
name: A failure that the fuzzer found
about: 'The POS failed: it rejected a good swipe: "bad frame"'
reader:
  level: 3
  pacing: instant
  seed: 1
  ksn: "62994901190000000001"
steps:
  - until: connected
  - wait: 200ms
  - fault: { type: split, size: 64, ms: 10, count: 1 }
  - swipe: { track1: "%B4005212284882501^TEST/SAXM^29121016?", track2: ;4005212284882501=29121018683263? }
