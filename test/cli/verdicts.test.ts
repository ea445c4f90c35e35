import { describe, expect, it } from 'vitest';
import { dial, securemag, serve } from '../command.ts';
import { fileWith, framed, gather } from '../support.ts';

const scenario = (steps, reader = '{ level: 3 }') =>
  fileWith('a.yaml', `version: 3\nreader: ${reader}\nsteps:\n- ${steps.join('\n- ')}`);
const script = (code) => ['--', process.execPath, '--input-type=module', '-e', code];

describe('serve --scenario --exit', () => {
  async function outcome(file, pos) {
    const { tcp, ended, stderr } = await serve(['--quiet', '--exit', '--scenario', file]);
    await pos?.(await dial(tcp));
    return [await ended, stderr.held.toString()];
  }
  const reads = (socket) => socket.resume();

  it.each([
    [
      'no POS is there',
      ['swipe: visa', 'swipe: amex'],
      undefined,
      undefined,
      /a.yaml:4: Swipe 1 reached nobody.*a.yaml:5: Swipe 2/s,
    ],
    [
      'a fault drops the swipe, and no POS is there',
      ['fault: { type: drop, whole: true }', 'swipe: visa'],
      undefined,
      undefined,
      /Swipe 1 reached nobody/,
    ],
    [
      'the POS has not authenticated',
      ['until: connected', 'swipe: visa'],
      '{ level: 4 }',
      reads,
      /Swipe 1 was not sent/,
    ],
  ])('fails and names the swipes where %s', async (_, steps, reader, pos, message) => {
    const [status, stderr] = await outcome(scenario(steps, reader), pos);
    expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
    expect(stderr).not.toContain('The scenario is finished');
  });

  it('fails and names the swipe where the POS leaves after two bytes', async () => {
    const file = scenario(['swipe: { when: ready }']);
    // On the manual clock, the rest of the swipe cannot arrive before the POS has left.
    const paced = ['--clock', 'manual', '--pacing', 'real'];
    const { tcp, api, ended, stderr } = await serve(['--quiet', '--exit', ...paced, '--scenario', file]);
    const socket = await dial(tcp);
    const received = gather(socket);
    await api('GET readers/default/events?type=swipe&waitMs=60000');
    await api('POST readers/default/clock', { advanceMs: 3 });
    await received.take(2);
    socket.destroy();
    expect(await ended).toBe(1);
    expect(stderr.held.toString()).toMatch(/a.yaml:4: Swipe 1 did not arrive whole, because the POS disconnected/);
    expect(stderr.held.toString()).not.toContain('The scenario is finished');
  });

  it.each([
    ['the POS reads it all', ['swipe: { when: new-host }'], undefined],
    ['a fault cuts the swipe', ['until: ready', 'fault: { type: unplug, at: 5 }', 'swipe: visa'], undefined],
    ['the card is blank, or the reader unplugged', ['until: ready', 'swipe: blank', 'power: off', 'swipe: visa'], '{}'],
    ['the scenario expects silence', ['until: connected', 'swipe: visa', 'expect: silence'], '{ level: 4 }'],
  ])('passes where %s', async (_, steps, reader) => {
    expect(await outcome(scenario(steps, reader), reads)).toEqual([0, expect.stringContaining('is finished')]);
  });

  it('waits for the commands of the POS, and for it to poll the last swipe', async () => {
    const file = scenario(
      ['expect: { sent: [version, arm] }', 'swipe: { when: armed }'],
      '{ set: { reading: buffered } }',
    );
    const { tcp, api, ended } = await serve(['--exit', '--scenario', file]);
    const socket = reads(await dial(tcp));
    socket.write(Buffer.concat([framed('39'), framed('50 01 30')]));
    await api('GET readers/default/events?type=swipe&waitMs=60000');
    socket.write(framed('51 01 30'));
    expect(await ended).toBe(0);
  });
});

describe('exec', () => {
  it.skipIf(process.platform !== 'linux').each([
    ['reads late', 'readSync(port, Buffer.alloc(999))', 0, /The scenario is finished/],
    ['closes its port unread', 'closeSync(port)', 1, /Swipe 1 went unread/],
  ])('waits under --exit for a POS on the pty that %s', async (_, act, status, stderr) => {
    // The POS's delay is what is tested: it is longer than the grace that a swipe gets in any case.
    const pos = `import { closeSync, constants, openSync, readSync } from 'node:fs';
      const port = openSync(process.env.SECUREMAG_PTY, constants.O_RDWR | constants.O_NOCTTY);
      setTimeout(() => ${act}, 1500);
      setTimeout(() => {}, 3000);`;
    const file = scenario(['swipe: { when: ready }']);
    expect(await securemag(['exec', '--exit', '--scenario', file, ...script(pos)])).toMatchObject({
      status,
      stderr: expect.stringMatching(stderr),
    });
  });

  it('fails under --exit where the command ends before a swipe', async () => {
    const file = scenario(['wait: 1h', 'swipe: visa']);
    expect(await securemag(['exec', '--exit', '--scenario', file, ...script('')])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('The swipes on these lines did not arrive: 5.'),
    });
  });

  const OWN_READER = `const api = (method, path, body) => fetch(process.env.SECUREMAG_URL + '/api/readers' + path, { method, body });
    await api('POST', '');
    await api('POST', '/r1/faults', '{"type": "nak"}');`;

  it.each([
    [['--fault', 'flip'], '', 0, /warning: fault-not-fired: .*flip/],
    [['--fault', 'flip', '--strict'], '', 1, /fault-not-fired.*it is strict/s],
    [['--fault', 'flip', '--strict'], 'process.exitCode = 7', 7, /fault-not-fired/],
    [['--strict'], '', 0, /^$/],
    [['--strict'], `${OWN_READER} await api('DELETE', '/r1');`, 1, /reader r1: fault-not-fired/],
    [['--strict'], `${OWN_READER} await api('POST', '/r1/reset');`, 1, /reader r1: fault-not-fired/],
  ])('prints warnings, and fails on them only if it is strict: %j (%#)', async (flags, code, status, stderr) => {
    expect(await securemag(['exec', ...flags, ...script(code)])).toMatchObject({
      status,
      stderr: expect.stringMatching(stderr),
    });
  });
});

describe('run', () => {
  it.each([
    [[], 0, /^pass/],
    [['--strict'], 1, /^FAIL.*nak fault/s],
  ])('reports a fault that never fired, under %j', async (flags, status, stdout) => {
    const result = await securemag(['run', ...flags, scenario(['fault: nak', 'swipe: visa'])]);
    expect(result).toMatchObject({ status, stdout: expect.stringMatching(stdout) });
    expect(result.stderr.includes('warning: ')).toBe(status === 0);
  });

  it('fails a file that it would skip, under --strict', async () => {
    expect(await securemag('run --strict test/fuzz/saved/e2da2ed-no-checksum.yaml')).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/^FAIL.*checked no POS.*0 passed, 1 failed\n$/s),
    });
  });
});

it('emit warns of a fault that no swipe matches', async () => {
  expect(await securemag('emit --fault nak --strict')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/nak fault/),
  });
});

it('swipe --when fails with the state that the reader was in', async () => {
  const { http } = await serve('--unique');
  expect(await securemag(`swipe --when ready --timeout 1ms --http ${http}`)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/did not reach the state ready within 1 ms.*no host.*is idle\.\n/),
  });
});

it('serve --desktop does not start without a token', async () => {
  expect(await securemag('serve --tcp 0 --http 0 --desktop', { env: { SECUREMAG_TOKEN: '' } })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--desktop needs a token'),
  });
});
