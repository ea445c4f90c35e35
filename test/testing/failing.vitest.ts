import { test } from 'securemag-emulator/vitest';
import { expect } from 'vitest';

test('fails on purpose', ({ reader }) => expect(reader.send('52 7E')).toHaveLength(1));

test('is refused by the gateway', async ({ gateway }) => {
  const response = await fetch(gateway.url, { method: 'POST', body: '{"amount":1,"trak":"a"}' });
  expect((await response.json()).result).toBe('approved');
});

test('waits for a command in vain', ({ reader }) => reader.expectSent(['arm'], { timeoutMs: 0 }));

test('is doubtful', ({ reader }) => reader.addFault({ type: 'flip' }));

test.extend({ readerOptions: { strict: true } })('is doubtful and strict', ({ reader }) =>
  reader.addFault({ type: 'truncate' }),
);

test.extend({ readerOptions: { strict: true } })('does not await its assertion', ({ reader }) => {
  reader.expectSent(['arm']).catch(() => {});
});
