import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { BIN, securemag, serve, start } from '../command.ts';
import { fileWith, scratch } from '../support.ts';

const HOST = 'node test/fuzz/hosts/host.mjs';

async function fuzz(command, ...flags) {
  const out = join(scratch(), 'failure.yaml');
  return { out, ...(await securemag(['fuzz', '--exec', command, '--seed', '1', '--out', out, ...flags])) };
}

function isAlive(pid) {
  try {
    return !readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z');
  } catch {
    return false;
  }
}

describe('fuzz --exec', () => {
  it('passes a correct host, damaged frames and all, and shows what it covered', async () => {
    expect(await fuzz(HOST, '--runs', '150', '--faults', '--timeout', '20000')).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(
        /Passed 150 runs.*cipher bytes +02.*03.*0D.*11.*13.*damage.*back to back.*at ksn.*no track 1/s,
      ),
    });
  });

  it('does not blame the program for a rejection when the keys run out before the next swipe', async () => {
    expect(await fuzz(HOST, ...'--runs 40 --faults --key-lifetime 1 --timeout 20000'.split(' '))).toMatchObject({
      status: 0,
    });
  });

  it('writes a shrunk failure that serve --scenario replays to the program', async () => {
    const { status, out } = await fuzz(`${HOST} one-read`);
    expect([status, readFileSync(out, 'utf8').match(/- swipe/g).length]).toEqual([1, 1]);
    const { tcp } = await serve(['--scenario', out]);
    await start('node', ['test/fuzz/hosts/host.mjs', 'one-read'], {
      env: { SECUREMAG_TCP: `127.0.0.1:${tcp}` },
    }).stdout.match(/"error"/);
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
      `console.log = ((log) => () => log('{}'))(console.log); await import(${JSON.stringify(new URL('hosts/host.mjs', import.meta.url))});`,
    );
    expect(await fuzz(`node ${mute}`, '--runs', '3')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('nothing was checked'),
    });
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
