import { expect, it } from 'vitest';
import { securemag, serve } from '../command.ts';
import { VISA } from '../support.ts';

const dropped = VISA[0].replaceAll('^', '');

it.each([
  [[dropped + VISA[1]], true],
  [['--track1', dropped.slice(1, -1)], true],
  [[VISA[0] + VISA[1]], false],
  [['--track1', '%GIFT0001?'], false],
])('warns of a bank track whose carets the shell dropped: %j', async (card, warns) => {
  const { status, stderr } = await securemag(['emit', ...card]);
  expect([status, /warning: This track 1 has no \^.*PowerShell/.test(stderr)]).toEqual([0, warns]);
});

it('trims a token on both sides', async () => {
  const { http } = await serve([], { env: { SECUREMAG_TOKEN: 'secret\n' } });
  const asked = await securemag(`status --http ${http}`, { env: { SECUREMAG_TOKEN: 'secret\r\n' } });
  expect(asked).toMatchObject({ status: 0, stderr: '' });
});
