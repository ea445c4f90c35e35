# yaml-language-server: $schema=../schema.json
version: 3
name: Running out of keys
about: What happens after a million swipes.
reader: { level: 3, ksn: 629949011900001C622A }
steps:
  - say: This reader has used 999,998 of its million keys. Its counter, the end of the next KSN in hex, is well over a million, because DUKPT skips every value with more than ten bits set.
  - show: state
  - command: ksn
  - expect: { state: { keysLeft: 2 } }
  - say: Two more swipes use the last two keys, and the reader drops to level 0.
  - show: state
  - swipe: visa
  - swipe: visa
  - expect: { state: { level: 0 } }
  - say: At level 0 it answers commands, but no card data leaves it.
  - show: reader
  - swipe: visa
  - expect: { result: { reason: out-of-keys } }
  - say: A new KSN and key bring it back to level 3, with the counter at 1.
  - show: pos
  - inject: { ksn: "62994901190000200000" }
  - swipe: visa
  - expect: { swipe: { ksn: "62994901190000200001" } }
