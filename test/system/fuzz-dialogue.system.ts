import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fuzzHost, programHost } from 'securemag-emulator/fuzz';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { BIN, ROOT, run, securemag, start } from '../command.ts';
import { DRIVERS } from '../fuzz/hosts/bugs.mjs';
import { quietly } from '../fuzz/hosts/in-process.ts';

const command = (kind, bug = '-', more = '') => `node "${ROOT}test/fuzz/hosts/driver.mjs" ${bug} ${kind} ${more}`;
const driver = (kind, bug) => programHost({ exec: command(kind, bug) });
const optionsFor = (kind, options) => ({ reader: DRIVERS[kind].reader, seed: 1, jobs: 2, runs: 1000, ...options });
const reportOf = (host, options) => fuzzHost(host, options).then(() => 'It passed.', String);

const folder = mkdtempSync(join(tmpdir(), 'securemag-fuzz-'));
beforeAll(quietly);
afterAll(() => rmSync(folder, { recursive: true }));

describe.concurrent('a driver', () => {
  it.each([
    ['buffered', ['52 7E idle', '53 1A idle', '51 disarmed', '50 01 30 disarmed', '51 holding', '50 01 30 holding']],
    ['level4', ['52 7E idle', '52 80 idle', '53 82 challenged', '52 83 authenticated']],
  ])('passes as the correct %s, with every trouble at each of %j', async (kind, situations) => {
    const options = optionsFor(kind, { dialogue: ['nak', 'other-status', 'swapped-reader'], jobs: 4, runs: 80 });
    const { dialogue, covered } = await fuzzHost(driver(kind), options);
    // The driver always comes into these situations. Any others come by chance, as where a swipe crosses a poll.
    const struck = dialogue.filter(({ reached }) => reached.nak > 0 && !Object.values(reached).includes(0));
    expect(struck.map((row) => `${row.command} ${row.state}`)).toEqual(expect.arrayContaining(situations));
    expect(Object.keys(covered)).toEqual(expect.arrayContaining(['split-replies', 'swapped-reader', 'reverse-swipe']));
  });

  const bugs = Object.entries(DRIVERS).flatMap(([kind, { bugs }]) =>
    Object.entries(bugs).map(([bug, how]) => [kind, bug, ...how]),
  );
  it.each(bugs)(
    'is caught as %s with the bug %s, which replays until it is fixed',
    async (kind, bug, dialogue, cause) => {
      const out = join(folder, `${kind}-${bug}.yaml`);
      const report = await reportOf(driver(kind, bug), optionsFor(kind, { dialogue, out }));
      expect(/The cause: .*/.exec(report)?.[0] ?? report).toMatch(cause);
      expect(report).toMatch(/The dialogue ended:\n.*02 52/s);
      expect(readFileSync(out, 'utf8')).not.toContain('say:');
      expect(await reportOf(driver(kind, bug), { replay: out })).toMatch('The POS failed');
      expect(await reportOf(driver(kind), { replay: out })).toBe('It passed.');
    },
  );

  it.each([
    ['timer', ['timeout'], /passes with --skip timeout,power-cut, .* a timer of its own/],
    ['track2', false, /passes with --skip no-track-2, .* reads only track 2/],
  ])('that is a correct %s is told what to leave out', async (kind, dialogue, hint) => {
    expect(await reportOf(driver(kind), optionsFor(kind, { dialogue }))).toMatch(hint);
  });
});

describe('the command', () => {
  const fuzz = (exec, flags, options) =>
    securemag(['fuzz', '--exec', exec, '--seed', '1', '--out', join(folder, 'cli.yaml'), ...flags.split(' ')], options);

  it('prints the table of the dialogue, names what it did not reach, and suggests --jobs', async () => {
    const { status, stdout, stderr } = await fuzz(command('buffered'), '--dialogue --time 4s');
    expect([status, stdout]).toEqual([0, expect.stringMatching(/command +state +nak .*Not reached:\n.*while/s)]);
    expect(stderr).toContain('--jobs 4');
  });

  it('judges a POS by its gateway, and prints a replay command that works for an --exec of two lines', async () => {
    const exec = (bug) => `true\n${command('buffered', bug, 'gateway')}`;
    expect(await fuzz(exec('-'), '--gateway --jobs 2 --runs 30')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('Checked: ksn, pan, track.'),
    });
    const { status, stdout } = await fuzz(exec('unpadded-hex'), '--gateway --jobs 2');
    expect([status, stdout]).toEqual([1, expect.stringMatching(/the gateway answered.*\[cipher-edge\]/s)]);
    const [, printed] = /Replay it: securemag (.*)/s.exec(stdout);
    const again = await run(`"${process.execPath}" "${BIN}" ${printed}`, [], { shell: true });
    expect([again.status, again.stdout]).toEqual([1, expect.stringContaining('still fails')]);
  });

  it('types at a POS on the desktop', async () => {
    const server = start('Xvfb', ['-displayfd', '1', '-noreset', '-nolisten', 'tcp']);
    const env = { DISPLAY: `:${(await server.stdout.match(/(\d+)\n/))[1]}` };
    const flags = '--desktop --gateway --level 1 --skip no-track-2 --set trackSeparator=\\00 --runs 20';
    const window = (bug) => fuzz(`node test/fuzz/hosts/window.mjs ${bug}`, flags, { env });
    expect(await window('')).toMatchObject({ status: 0, stdout: expect.stringContaining('Passed 20 runs') });
    expect(await window('pan-16')).toMatchObject({ status: 1, stdout: expect.stringMatching(/16 digits/) });
  });
});
