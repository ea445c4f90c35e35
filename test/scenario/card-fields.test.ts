import { expect, it } from 'vitest';
import { runScenarios } from '../../emulator/index.ts';
import { fileWith } from '../support.ts';

async function differences(fields, { reader = '{}', before = 'say: Go', card = 'visa' } = {}) {
  const steps = [before, `swipe: ${card}`, `expect: { swipe: { ${fields} } }`].map((step) => `  - ${step}\n`);
  const [{ failures }] = await runScenarios(
    fileWith('a.yaml', `version: 2\nreader: ${reader}\nsteps:\n${steps.join('')}`),
  );
  return failures.flatMap((failure) => failure.differences.map(Object.values));
}

it.each(['{}', '{ level: 3 }', '{ interface: usb-keyboard }', '{ interface: usb-hid, level: 3, format: enhanced }'])(
  "checks a card's fields on the reader %s",
  async (reader) =>
    expect(await differences('pan: 4111111111111111, last4: 1111, name: TEST/VISA, expiry: 4912', { reader })).toEqual(
      [],
    ),
);

it('takes the fields as a swipe step does, and keeps leading zeros', async () => {
  const card = '{ pan: 378282246310005, name: doe/jo, expiry: 01/09 }';
  expect(await differences('pan: 3782 822463 10005, last4: 0005, name: doe/jo, expiry: 01/09', { card })).toEqual([]);
});

it('names each field that differs', async () =>
  expect(await differences('last4: 4444, expiry: 4911, name: TEST/VISA')).toEqual([
    ['swipe.expiry', '4911', '4912'],
    ['swipe.last4', '4444', '1111'],
  ]));

it('has only what the masked tracks show where the key does not fit', async () => {
  const setup = { reader: '{ level: 3 }', before: 'host: { bdk: 00112233445566778899AABBCCDDEEFF }' };
  expect(await differences('pan: none, last4: 1111, problem: wrong-key', setup)).toEqual([]);
});

it('sends a field that is indented too little into the swipe, and not to the title', () => {
  const file = fileWith('a.yaml', 'steps:\n  - expect:\n      swipe: { last4: 1111 }\n      name: DOE/JO\n');
  return expect(runScenarios(file)).rejects.toMatchObject({ fix: 'It belongs under "steps.expect.swipe".' });
});
