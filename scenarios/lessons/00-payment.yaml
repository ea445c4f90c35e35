# yaml-language-server: $schema=../schema.json
version: 3
name: Follow a payment
about: Who sees the card number, from the swipe to the bank.
steps:
  - say: A customer has just swiped a card. Its stripe holds the number, the name and the expiry date, for anyone to read. This reader is new and hides nothing, so the POS sees all of it too.
  - show: card
  - swipe: visa
  - expect: { swipe: { track2: ";4111111111111111=491210100000000?", ksn: none } }
  - say: Now the reader has been given a secret key, and the card is swiped again. The POS sees only the first and last four digits. The whole number travels scrambled, as cipher text that the POS cannot read.
  - show: pos
  - inject: {}
  - set: { cipher: tdes }
  - swipe: visa
  - expect: { swipe: { masked2: ";4111********1111=***************?*" } }
  - say: The POS passes the cipher text to the gateway, the company that speaks to the bank. Each swipe has a new key, and its key serial number (KSN) tells the gateway which. Only the gateway can unscramble the card.
  - show: gateway
  - swipe: visa
  - expect: { swipe: { ksn: "62994901190000000002" } }
  - say: This card was pulled through much too fast. The light flashed red for a moment, and the reader sent no card to charge. Ask the customer to swipe again, smoothly.
  - show: reader
  - swipe: { card: visa, speed: 80 }
  - expect: { result: { led: red } }
  - say: This card was read perfectly, but it has expired, so the payment is declined. A green light means only that the stripe was read. Now choose a card and swipe it yourself.
  - show: pos
  - swipe: expired
  - expect: { result: { led: green } }
