import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { BIN, run, securemag, start } from '../command.ts';
import { fileWith, scratch } from '../support.ts';

const GREEN = '<testsuites tests="1" failures="0"/>';
const FAILING = 'steps:\n- swipe: visa\n- expect: { state: { level: 4 } }\n';
const inShell = (line, cwd) =>
  run('sh', ['-c', `securemag() { "${process.execPath}" "${BIN}" "$@"; }; ${line}`], { cwd });

describe('a closed pipe', () => {
  function unread(args) {
    const { child, ended } = start(process.execPath, [BIN, ...args]);
    child.stdout.destroy();
    child.stderr.destroy();
    return ended;
  }

  it('leaves a failing run its status and its report', async () => {
    const file = fileWith('a.yaml', FAILING);
    expect(await unread(['run', 'identity', file, '--verbose', '--junit', `${file}.xml`])).toBe(1);
    expect(readFileSync(`${file}.xml`, 'utf8')).toContain('tests="2" failures="1"');
  });

  it('is no failure in itself', async () => {
    expect(await unread(['emit', '--count', '2000'])).toBe(0);
  });
});

describe('a result file', () => {
  it.each([
    ['a scenario that does not parse', () => [fileWith('a.yaml', 'steps: [')], /a\.yaml/],
    ['an unknown option', () => ['--verbos', 'identity'], /unknown option/],
  ])('names %s in place of the last run', async (_, args, cause) => {
    const report = fileWith('r.xml', GREEN);
    expect((await securemag(['run', ...args(), '--junit', report])).status).toBe(2);
    expect(readFileSync(report, 'utf8')).toMatch(/failures="1"/);
    expect(readFileSync(report, 'utf8')).toMatch(cause);
  });

  it('names a misspelt command too', async () => {
    const report = fileWith('r.xml', GREEN);
    expect((await securemag(['rn', 'identity', `--junit=${report}`])).status).toBe(2);
    expect(readFileSync(report, 'utf8')).toMatch(/failures="1".*unknown command/s);
  });

  it.skipIf(process.platform !== 'linux')('fails the run where it is a recording that was cut short', async () => {
    expect(await securemag('exec --record /dev/full -- true')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('the disk is full'),
    });
  });

  it('shows a failure after the run is killed', async () => {
    const report = fileWith('r.xml', GREEN);
    const endless = fileWith('a.yaml', 'steps: [repeat: { times: 1000000, steps: [swipe: visa] }]');
    const { child, stdout, ended } = start(process.execPath, [BIN, 'run', 'identity', endless, '--junit', report]);
    await stdout.match(/pass/);
    await Promise.all([ended, child.kill('SIGKILL')]);
    expect(readFileSync(report, 'utf8')).toMatch(/failures="1".*did not finish/s);
  });

  it('never takes the place of a scenario', async () => {
    const file = fileWith('a.yaml', FAILING);
    expect((await securemag(['run', '--junit', file, 'identity'])).status).toBe(2);
    expect(readFileSync(file, 'utf8')).toBe(FAILING);
  });

  it("is removed where it is an earlier run's trainer, and kept where it is another page", async () => {
    const pages = [fileWith('a.html', '<script type="application/json" id="course">'), fileWith('b.html', '<p>')];
    await Promise.all(pages.map((page) => securemag(['trainer', '--out', page, 'no-such.yaml'])));
    expect(pages.map((page) => existsSync(page))).toEqual([false, true]);
  });
});

describe('exec --scenario', () => {
  const exec = (text) => securemag(['exec', '--scenario', fileWith('a.yaml', text), '--', process.execPath, '-v']);

  it.for([
    ['fails', FAILING, 1, /a\.yaml:3: .*The command passed, but the scenario \S*a\.yaml failed/s],
    ['never reaches a check', 'steps:\n- until: connected\n', 1, /a\.yaml:2: The command ended before the scenario/],
    ['has only swipes left', 'steps: [wait: 1h, swipe: visa]', 0, /The command ended before the scenario/],
    ['has a check that only run can make', 'steps: [swipe: visa, expect: nak]', 0, /passed over 1 check of output/],
    ['passes', 'steps: [swipe: visa, expect: { state: { level: 1 } }]', 0, /^The scenario is finished/],
  ])('says so where the scenario %s', async ([, text, status, message]) => {
    expect(await exec(text)).toMatchObject({ status, stderr: expect.stringMatching(message) });
  });
});

describe.skipIf(process.platform !== 'linux')('a cause and a fix, with no stack trace', () => {
  it.each([
    ["securemag exec -- ''", 2, 'The command is empty'],
    ['securemag exec -- /dev/null/pos', 126, 'Cannot run /dev/null/pos: a part of its path is not a folder'],
    ["securemag serve --record ''", 2, '--record is empty'],
    [
      'mkdir gone; cd gone; rmdir ../gone; securemag run identity --junit ./a/r.xml',
      2,
      'Cannot write ./a/r.xml: there is no such file or folder',
    ],
    ['securemag --help >/dev/full', 1, 'Cannot write the output: the disk is full'],
    ['ulimit -f 1; securemag emit --count 20 >out', 1, 'Cannot write the output: the file has reached its size limit'],
  ])('come from %s', async (line, status, cause) => {
    const result = await inShell(line, scratch());
    expect(result.status).toBe(status);
    expect(result.stderr.split('\n')).toEqual([`securemag: ${cause}.`, expect.stringMatching(/^[A-Z].*\.$/), '']);
  });

  it('come from a report that does not fit, of which no part is left', async () => {
    const folder = dirname(fileWith('r.xml', GREEN));
    expect(await inShell('ulimit -f 0; securemag run identity --junit r.xml', folder)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^securemag: Cannot write r\.xml: .*\n.*\n$/),
    });
    expect(existsSync(join(folder, 'r.xml'))).toBe(false);
  });
});
