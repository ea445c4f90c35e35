import { expect, it } from 'vitest';
import { serveControlApi } from '../../emulator/index.ts';
import { apiAt, closing } from '../command.ts';
import { ascii, hex } from '../support.ts';

it('takes a formula, a JIS II card, aesFlag and lost-shift over HTTP, and gives the formula back', async () => {
  const api = apiAt(closing(await serveControlApi()).port);
  const readerWith = async (options) => `readers/${(await api('POST readers', options)).id}`;

  const editing = await readerWith({ firmware: '5.28' });
  const formula = 'custom: "Member" track2.after("=", skip 0, take 2) Enter';
  await api(`POST ${editing}/settings`, { formula });
  expect(await api(`GET ${editing}/settings`)).toContainEqual(expect.objectContaining({ name: 'editSend', formula }));
  expect((await api(`POST ${editing}/swipe`, { jis: 'a=123' })).bytes).toBe(hex(ascii('Member12\r')));

  const aes = await readerWith({ level: 3, cipher: 'aes', format: 'enhanced', aesFlag: true });
  expect((await api(`POST ${aes}/swipe`, {})).bytes.slice(16, 18)).toBe('13');

  const keyboard = await readerWith({ interface: 'usb-keyboard' });
  await api(`POST ${keyboard}/faults`, { type: 'lost-shift' });
  expect((await api(`POST ${keyboard}/swipe`, { track1: 'A' })).text).toBe('5a/\r');

  expect(await api('GET cards')).toContainEqual(
    expect.objectContaining({ name: 'jis', tracks: [null, null, null], jis: expect.stringMatching(/^s1.*MEMBER$/) }),
  );
});
