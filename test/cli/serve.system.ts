import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { SecureMagClient } from '../../emulator/index.ts';
import { BIN, closed, dial, securemag, serve, start } from '../command.ts';
import { BDK, fileWith, framed, gather, hex, OTHER_BDK, scratch, VISA, VISA_TEXT } from '../support.ts';

const linux = process.platform === 'linux';

describe('serve', () => {
  it('is driven by the other commands, and logs in words', async () => {
    const { tcp, http, stderr } = await serve('--level 3 --clock manual');
    const client = new SecureMagClient(await dial(tcp));
    const command = (line) => securemag(`${line} --http ${http}`);
    await client.authenticate({ seconds: 120 });
    expect((await command('status')).stdout).toMatch(/level +4\n.*authentication +authenticated/s);
    await command('fault wrong-lrc --count 1');
    expect(await command('swipe visa')).toMatchObject({ status: 0, stdout: expect.stringContaining('Sent 238 bytes') });
    expect((await client.nextSwipe()).problem.code).toBe('bad-lrc');
    expect(await command('swipe')).toMatchObject({ status: 1, stdout: expect.stringContaining('must authenticate') });
    expect(await command('send 52 7e')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('reply  06 02 7E 01 34 03 4A'),
    });
    expect(await command('send 53 49 01 09')).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('does not take that length or value'),
    });
    await client.authenticate({ seconds: 120 });
    expect(JSON.parse((await command('clock 2m --json')).stdout).preCondition).toBe('swipe-timed-out');
    expect(JSON.parse((await command('power cycle --json')).stdout).preCondition).toBe('powered-up');
    await stderr.match(/Level 3 → 4.*Sent 238 bytes under KSN.*The power was cycled/s);
  });

  it('never uses a KSN twice, even after kill -9, and shares its state file with nobody', async () => {
    const state = join(scratch(), 'state.json');
    const used = [];
    for (const swipes of [3, 7, 1, 12]) {
      const { tcp, api, child, ended } = await serve(['--level', '3', '--pacing', 'instant', '--state', state]);
      const client = new SecureMagClient(await dial(tcp));
      await client.level();
      if (swipes === 3)
        expect(await securemag(['emit', '--state', state])).toMatchObject({
          status: 2,
          stderr: expect.stringContaining(`in use by process ${child.pid}`),
        });
      const storm = Promise.allSettled(Array.from({ length: 40 }, () => api('POST readers/default/swipe')));
      let count = 0;
      for await (const { ksn, problem } of client.swipes()) {
        if (!problem) used.push(ksn);
        if (++count === swipes) child.kill('SIGKILL');
      }
      await Promise.all([storm, ended]);
    }
    expect(used.length).toBeGreaterThan(22);
    expect(new Set(used).size).toBe(used.length);
  });

  it('plays the operator for a POS, and records a run that replays', async () => {
    const scenario = fileWith(
      'a.yaml',
      'reader: { level: 3 }\nsteps: [command: level, expect: nak, until: armed, swipe: visa, until: { state: { buffer: disarmed } }, power: off]',
    );
    const { tcp, ended } = await serve(['--scenario', scenario, '--exit', '--record', `${scenario}.run.yaml`]);
    const socket = await dial(tcp);
    const client = new SecureMagClient(socket);
    await client.set({ reading: 'buffered' });
    await client.arm();
    // As a POS does, it asks until there is a card.
    await expect.poll(async () => (await client.readBuffer()).clear, { timeout: 30_000 }).toEqual(VISA);
    await Promise.all([closed(socket), socket.write(framed('50 01 32'))]);
    expect(await ended).toBe(0);
    expect(await securemag(['run', `${scenario}.run.yaml`])).toMatchObject({ status: 0 });
  });

  it.skipIf(!linux)('stands in for a real reader under run --against, on TCP and on a serial port', async () => {
    const pty = join(scratch(), 'port');
    const { tcp, api, child, ended } = await serve(['--pty', pty]);
    expect(await securemag(['run', 'hardware-check', '--against', pty])).toMatchObject({ status: 0 });
    const scenario = fileWith(
      'a.yaml',
      'steps:\n- command: level\n- expect: { reply: 7E 01 33 }\n- command: 52 F0\n- expect: nak',
    );
    expect(await securemag(['run', scenario, '--against', `127.0.0.1:${tcp}`])).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/a\.yaml:3.*a\.yaml:5/s),
    });
    expect(await securemag(`run key-loading --against 127.0.0.1:${tcp}`)).toMatchObject({ status: 2 });
    expect((await api('GET readers/default')).level).toBe(1);
    child.kill('SIGINT');
    await ended;
    expect([existsSync(pty), existsSync(`${pty}.lock`)]).toEqual([false, false]);
  });

  it('is swiped by hand when run --against asks', async () => {
    const { tcp, api } = await serve();
    const { stderr, ended } = start(process.execPath, [BIN, 'run', 'clear-swipe', '--against', `127.0.0.1:${tcp}`]);
    await stderr.match(/Swipe a test card like "visa" now/);
    await api('POST readers/default/swipe');
    expect(await ended).toBe(0);
  });

  it('answers a swipe request once the paced output is written', async () => {
    const { tcp, api } = await serve();
    const socket = await dial(tcp);
    const received = gather(socket);
    socket.write(framed('49'));
    expect(hex(await received.take(1))).toBe('06');
    expect(await api('POST readers/default/swipe')).toMatchObject({ written: true, hosts: 1 });
    expect((await received.take(VISA_TEXT.length)).toString()).toBe(VISA_TEXT);
  });

  it.each([
    ['--level 3', `Decrypt with   the test BDK ${BDK} (hex)`],
    [`--level 4 --bdk ${OTHER_BDK}`, 'Decrypt with   the BDK that you gave'],
    ['--level 1', undefined],
  ])('says at start-up which key decrypts the swipes of %s', async (flags, line) => {
    const { stdout } = start(process.execPath, [BIN, ...`serve --tcp 0 --http 0 ${flags}`.split(' ')]);
    const [text] = await stdout.match(/.*Swipe a card/s);
    expect([/Decrypt.*/.exec(text)?.[0], text.includes(OTHER_BDK)]).toEqual([line, false]);
  });

  it('has its --fault again after a reset, and will not reset a state file', async () => {
    const { api } = await serve('--fault truncate,at=2,count=1');
    expect((await api('POST readers/default/swipe')).bytes).toBe('2542');
    expect((await api('POST readers/default/reset')).faults).toEqual([{ type: 'truncate', at: 2, count: 1 }]);
    const stored = await serve(['--level', '3', '--state', join(scratch(), 'state.json')]);
    expect(await stored.api('POST readers/default/reset')).toMatchObject({ status: 409, code: 'REFUSED' });
  });

  it('fails under --exit where the last swipe never left', async () => {
    const scenario = fileWith('a.yaml', 'steps: [swipe: visa]');
    const flags = '--tcp 0 --http 0 --exit --clock manual --pacing real';
    expect(await securemag(['serve', '--scenario', scenario, ...flags.split(' ')])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('never reached the POS'),
    });
  });

  it.skipIf(!linux)('stops with its standard input if asked to, and takes its port away', async () => {
    const pty = join(scratch(), 'port');
    const { child, ended } = await serve(['--exit-with-stdin', '--pty', pty]);
    for (const stream of child.stdio) stream.destroy();
    expect([await ended, existsSync(`${pty}.lock`)]).toEqual([0, false]);
  });

  it('names a port that is in use, and an emulator that is gone', async () => {
    const { tcp, http, child, ended } = await serve();
    expect(await securemag(`serve --tcp ${tcp} --http 0`)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(`${tcp}: the port is in use`),
    });
    child.kill();
    await ended;
    expect(await securemag(`status --http ${http}`)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('No emulator answers'),
    });
  });
});
