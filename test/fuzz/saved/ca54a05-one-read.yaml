version: 1
name: A failure that the fuzzer found
about: 'The program failed: it rejected a sound swipe: "bad checksum"'
reader:
  level: 3
  pacing: instant
  seed: 1
  ksn: "62994901190000000001"
steps:
  - until: connected
  - wait: 200ms
  - fault: { type: split, at: 1, ms: 20, count: 1 }
  - swipe: { track2: ;4111111111111111=49121010000? }
