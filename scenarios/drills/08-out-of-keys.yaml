# yaml-language-server: $schema=../schema.json
version: 2
name: The busiest POS has stopped
about: After years of work, the reader sends nothing.
drill:
  hints:
    - Look under State. How many keys are left?
    - Each swipe uses up one key. Look under Commands for a way to load more.
reader: { level: 0 }
steps:
  - say: '"This reader has worked for years at our busiest POS. Today it stopped, and turning it off and on does not help."'
  - swipe: visa
  - expect: { result: { reason: out-of-keys } }
  - say: The reader had used all of its million keys. Under Commands, inject keys. A real reader must go to a key injection facility for that.
  - inject: { ksn: "62994901190000200000" }
  - say: The reader has a million new keys, and encrypts again.
  - swipe: visa
  - expect: { swipe: { track2: ";4111111111111111=491210100000000?" } }
