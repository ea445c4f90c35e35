version: 2
name: A failure that the fuzzer found
about: 'The program failed: it took a damaged frame for a swipe: {"track1":"%B4111111111111111^TEST/VISA^49121010000?","track2":";4111111111111111=49121010001?","track3":null,"ksn":"62994901190000000001","pan":"4111111111111111","name":"TEST/VISA","expiry":"4912"}'
reader:
  level: 3
  pacing: instant
  seed: 1
  ksn: "62994901190000000001"
steps:
  - until: connected
  - wait: 200ms
  - fault: { type: wrong-checksum, count: 1 }
  - swipe: { track1: "%B4111111111111111^TEST/VISA^49121010000?", track2: ;4111111111111111=49121010001? }
  - wait: 100ms
  - swipe: { track1: "%B4111111111111129^TEST/CARD^49121010000?", track2: ;4111111111111129=49121010001? }
