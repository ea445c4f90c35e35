# yaml-language-server: $schema=../schema.json
version: 3
name: Level 4 and its timeout
about: The POS proves itself before each swipe.
reader: { level: 3 }
steps:
  - say: The reader sends two encrypted challenges, and the POS answers the first. That needs the key, so a real POS has its gateway work out the answer. It proves who is asking, and takes the reader to level 4 for good. The reader now waits two minutes for a card.
  - show: state
  - authenticate: { seconds: 120, sessionId: "0102030405060708" }
  - expect: { state: { level: 4, authentication: authenticated } }
  - say: The POS chose the session ID 0102030405060708 for this sale. The swipe carries it inside its cipher text, and the gateway has decrypted it. A real gateway compares the two, so that the swipe cannot be replayed in another sale.
  - show: gateway
  - swipe: visa
  - expect: { swipe: { sessionId: "0102030405060708" } }
  - say: One authentication allows one swipe. A second card is ignored.
  - show: reader
  - swipe: visa
  - expect: { result: { reason: not-authenticated } }
  - say: Authenticate again, and let 100 seconds go by. The reader has 20 left, as its state shows.
  - show: state
  - authenticate: { seconds: 120 }
  - wait: 100s
  - say: Nobody swipes. The reader gives up and throws that key away. Its state gives the reason, and so does its reply to the status command.
  - show: state
  - wait: 20s
  - command: status
  - expect: { reply: 83 02 00 07 }
