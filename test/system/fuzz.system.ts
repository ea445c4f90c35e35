import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { securemag } from '../command.ts';
import { BUGS } from '../fuzz/hosts/bugs.mjs';
import { scratch } from '../support.ts';

it.each(BUGS)('catches the host with the bug %s, and shrinks it to one or two swipes', async (bug) => {
  const out = join(scratch(), 'failure.yaml');
  const { status, stdout } = await securemag([
    'fuzz',
    '--exec',
    `node test/fuzz/hosts/host.mjs ${bug}`,
    '--seed',
    '1',
    '--out',
    out,
  ]);
  expect([status, stdout.includes('did not fail again')]).toEqual([1, false]);
  expect(readFileSync(out, 'utf8').match(/- swipe/g).length).toBeLessThanOrEqual(2);
});

it('passes the correct host for 10,000 runs', async () => {
  const flags = '--seed 1 --runs 10000 --timeout 20000'.split(' ');
  expect(await securemag(['fuzz', '--exec', 'node test/fuzz/hosts/host.mjs', ...flags])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Passed 10000 runs'),
  });
});
