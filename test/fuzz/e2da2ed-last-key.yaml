version: 2
name: A failure that the fuzzer found
about: "The program failed: it did not arm the reader after the trouble"
reader:
  level: 3
  pacing: instant
  seed: 1
  ksn: 629949011900001C622B
steps:
  - until: connected
  - wait: 200ms
  - until: armed
  - swipe: { track1: "%B4276959736142769597^B.^400910100000?", track2: ;4276959736142769597=4009101872? }
  - wait: 100ms
  - direct: 46462F776F524D6A59794F546B304F5441784D546B774D4441784D4444580D0A
  - direct: 46462F776F684D7A42424D7A6B33525555784D5452474E3059344E4546475254513452555A444F555645516A42465244553034413D3D0D0A
  - wait: 1500ms
  - swipe:
      {
        track1: "%B67596218242167010^ /^491010166166794876616679487661667948766166794?",
        track2: ;67596218242167010=4910101138145138145?,
      }
