import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { describe, expect, it, vi } from 'vitest';
import { programHost } from '../../emulator/fuzz/index.ts';
import { BIN, run, securemag, serve, start } from '../command.ts';
import { fileWith, newReader, scratch } from '../support.ts';

const HOST = 'node test/fuzz/hosts/host.mjs';

async function fuzz(command, ...flags) {
  const out = join(scratch(), 'failure.yaml');
  return {
    out,
    ...(await securemag(['fuzz', '--exec', command, '--seed', '1', '--runs', '1000', '--out', out, ...flags])),
  };
}

function isAlive(pid) {
  try {
    return !readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z');
  } catch {
    return false;
  }
}

// Each failure starts the program tens of times, which is slow on a busy machine.
vi.setConfig({ testTimeout: 300_000 });

describe('fuzz --exec', () => {
  it('passes a correct host, damaged frames and all, and shows what it covered', async () => {
    expect(await fuzz(HOST, '--runs', '150', '--faults', '--timeout', '20000')).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(
        /Passed 150 runs.*no-track-1.*byte-02.*byte-03.*byte-11.*split-middle.*back-to-back.*wrong-lrc/s,
      ),
    });
  });

  it('does not blame the program for a rejection when the keys run out before the next swipe', async () => {
    expect(await fuzz(HOST, ...'--runs 40 --faults --key-lifetime 1 --timeout 20000'.split(' '))).toMatchObject({
      status: 0,
    });
  });

  it.each([
    ['a split frame', 'back-to-back', 1],
    ['two frames back to back', 'split-start,split-middle,split-end,small-reads', 2],
  ])('writes a shrunk failure that serve --scenario replays to the program: %s', async (_, skip, swipes) => {
    const { status, out } = await fuzz(`${HOST} one-read`, '--skip', skip);
    expect([status, readFileSync(out, 'utf8').match(/- swipe/g).length]).toEqual([1, swipes]);
    const { tcp } = await serve(['--scenario', out]);
    await start('node', ['test/fuzz/hosts/host.mjs', 'one-read'], {
      env: { SECUREMAG_TCP: `127.0.0.1:${tcp}` },
    }).stdout.match(/"error"/);
  });

  it('names the cause, shows the frame, writes JUnit XML, and prints a command that replays the failure', async () => {
    const junit = join(scratch(), 'reports', 'fuzz.xml');
    const { status, stdout, out } = await fuzz(`${HOST} one-byte-length`, '--junit', junit);
    expect([status, stdout]).toEqual([1, expect.stringMatching(/the message is over 255 bytes.*\(hex\) 02 .. 01 /s)]);
    expect(readFileSync(junit, 'utf8')).toMatch(/failures="1".*over 255 bytes/s);
    const [, printed] = /Replay it: securemag (.*)/.exec(stdout);
    const command = `"${process.execPath}" "${BIN}" ${printed}`;
    expect(await run(command, [], { shell: true })).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('failed'),
    });
    expect(await securemag(['fuzz', '--replay', out, '--exec', HOST])).toMatchObject({ status: 0 });
  });

  it('replays a failure that the first release saved, which run does not call a pass', async () => {
    const replay = (bug) =>
      securemag(['fuzz', '--replay', 'test/fuzz/saved/ca54a05-one-read.yaml', '--exec', `${HOST} ${bug}`]);
    expect([(await replay('one-read')).status, (await replay('')).status]).toEqual([1, 0]);
    expect((await securemag('run test/fuzz/saved/ca54a05-one-read.yaml')).stdout).toMatch(
      /^skip .*checked no POS.*0 passed/s,
    );
  });

  it('gives a program that asks for it the text that a keyboard types', async () => {
    const wedge = (line) =>
      fileWith(
        'wedge.mjs',
        `import { createInterface } from 'node:readline';
        for await (const line of createInterface({ input: process.stdin })) console.log(JSON.stringify({ frame: ${line} }));`,
      );
    const flags = ['--typed', '--runs', '30', '--set', 'postamble=\\r'];
    expect(await fuzz(`node ${wedge('line')}`, ...flags)).toMatchObject({ status: 0 });
    expect(await fuzz(`node ${wedge("line.replace(/ +/g, ' ')")}`, ...flags)).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('spaces'),
    });
  });

  it.each([
    ['--faults some', /--faults/],
    ['--dialogue nak,unplugg', /"unplug"/],
    ['--replay test/fuzz/saved/ca54a05-one-read.yaml --runs 5', /settled by the saved failure/],
    ['--typed --interface rs232', /does not type/],
    ['--typed --pty', /only one of/],
    ['--skip expird', /Did you mean "expired"/],
    ['--time 60', /no unit/],
    ['--gap soon', /--gap/],
  ])('refuses %s', async (flags, message) => {
    const { status, stderr } = await securemag(['fuzz', '--exec', HOST, ...flags.split(' ')]);
    expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  });

  it('leaves no earlier JUnit report behind a bad option', async () => {
    const junit = fileWith('fuzz.xml', '<testsuites failures="0"/>');
    expect((await fuzz(HOST, '--runs', 'many', '--junit', junit)).status).toBe(2);
    expect(readFileSync(junit, 'utf8')).toMatch(/failures="1".*--runs/s);
  });

  it('fails, and saves the failure, though its output is closed after one line', async () => {
    const out = join(scratch(), 'failure.yaml');
    const command = `"${process.execPath}" "${BIN}" fuzz --exec '${HOST} track-1-assumed' --out ${out} 2>&1 | head -1`;
    expect((await run('bash', ['-o', 'pipefail', '-c', command])).status).toBe(1);
    expect(readFileSync(out, 'utf8')).toContain('- swipe');
  });

  it('catches a host that accepts damaged frames', async () => {
    expect(await fuzz(`${HOST} no-checks`, '--faults')).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('took a damaged frame'),
    });
  });

  it('says so when the program does not connect, or reports nothing', async () => {
    expect(await fuzz('node -e "console.error(404); process.exit(3)"')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/did not connect: it exited with status 3.*404/s),
    });
    const mute = fileWith(
      'mute.mjs',
      `console.log = ((log) => (line) => line.includes('error') || log('{}'))(console.log); await import(${JSON.stringify(new URL('../fuzz/hosts/host.mjs', import.meta.url))});`,
    );
    expect(await fuzz(`node ${mute}`, '--runs', '3')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('nothing was checked'),
    });
  });

  it('runs many programs at once with one exit listener, and leaves none behind', async () => {
    const before = process.listenerCount('exit');
    const host = programHost({ exec: 'node -e "process.stdin.resume()"' });
    const programs = await Promise.all([1, 2, 3].map(() => host.start(newReader())));
    const during = process.listenerCount('exit');
    await Promise.all(programs.map(host.stop));
    expect([during, process.listenerCount('exit')]).toEqual([before + 1, before]);
  });

  it.skipIf(process.platform !== 'linux')('ends the program and its children when it is interrupted', async () => {
    const pids = join(scratch(), 'pids');
    const fuzzer = start(process.execPath, [
      BIN,
      'fuzz',
      '--runs',
      '1000000',
      '--exec',
      `sleep 600 & echo $! $$ > ${pids}; ${HOST}`,
    ]);
    await fuzzer.stderr.match(/runs/);
    const started = readFileSync(pids, 'utf8').trim().split(' ');
    expect(started.map(isAlive)).toEqual([true, true]);
    fuzzer.child.kill('SIGINT');
    expect(await fuzzer.ended).toBe(130);
    await expect.poll(() => started.map(isAlive)).toEqual([false, false]);
  });
});

describe('fuzz with a program that is running already', () => {
  /** Starts the host once, by hand, and passes its reports on. */
  async function attach(flags, bug, forward) {
    const out = join(scratch(), 'failure.yaml');
    const fuzzer = start(process.execPath, [
      BIN,
      'fuzz',
      '--tcp',
      '0',
      '--seed',
      '1',
      '--runs',
      '40',
      '--out',
      out,
      ...flags,
    ]);
    const [, address, url] = await fuzzer.stderr.match(/Waiting for the program on ([\d.:]+)(?:.* to (\S+))?\n/);
    const { child } = start('node', ['test/fuzz/hosts/host.mjs', bug], { env: { SECUREMAG_TCP: address } });
    let turn = Promise.resolve();
    createInterface({ input: child.stdout }).on('line', (line) => {
      turn = turn.then(() => forward(line, url)).catch(() => {});
    });
    return { status: await fuzzer.ended, stdout: fuzzer.stdout.held.toString(), url };
  }

  it('reads its reports from a UTF-16 log with a prefix on each line, and leaves the old lines alone', async () => {
    const log = join(scratch(), 'pos.log');
    writeFileSync(log, '\ufeff{"ksn":"old"}\r\n', 'utf16le');
    const forward = (line) => appendFileSync(log, `12:00:00 INFO ${line}\r\n`, 'utf16le');
    expect(await attach(['--log', log], '', forward)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/Passed 40 runs.*track2/),
    });
  });

  it('takes its reports as posts, and shrinks a failure without starting it again', async () => {
    const forward = async (body, url) => (await fetch(url, { method: 'POST', body })).text();
    expect(await attach(['--post', '0'], 'no-track-3', forward)).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/failed with 1 swipe.*has a track 3/s),
    });
  });

  it('refuses posts from other sites, and those that are too large or not JSON', async () => {
    const fuzzer = start(process.execPath, [BIN, 'fuzz', '--tcp', '0', '--post', '0']);
    const [, url] = await fuzzer.stderr.match(/post to (\S+)\n/);
    const post = async (body, headers) => (await fetch(url, { method: 'POST', body, headers })).status;
    expect([
      await post('{}', { origin: 'https://shop.example' }),
      await post('x'.repeat(70_000)),
      await post('ksn'),
    ]).toEqual([403, 413, 400]);
  });
});
