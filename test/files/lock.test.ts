import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { patiently } from '../../emulator/system/disk.ts';
import { FileLock } from '../../emulator/system/lock.ts';
import { refusal, scratch } from '../support.ts';

const DEAD = 2147483646;
const ELSEWHERE = '7 1 0123456789abcdef token\n';
const LINUX = process.platform === 'linux';

/** Makes pauses take no time. `meanwhile` is what another process does during each, given the time so far. */
function countPauses(meanwhile = () => {}) {
  const time = { ms: 0 };
  const spy = vi.spyOn(Atomics, 'wait').mockImplementation((_array, _index, _value, ms) => {
    time.ms += ms;
    meanwhile(time.ms);
    return 'timed-out';
  });
  onTestFinished(() => spy.mockRestore());
  return time;
}

function locked(contents, meanwhile) {
  const path = join(scratch(), 'state');
  const file = `${path}.lock`;
  writeFileSync(file, contents);
  const time = countPauses((ms) => meanwhile?.(file, ms));
  const take = () => {
    const lock = new FileLock(path);
    onTestFinished(() => lock.release());
    return lock;
  };
  return { path, file, time, take };
}

/** The parts of the claim that this process writes. */
function ownClaim() {
  const path = join(scratch(), 'own');
  const lock = new FileLock(path);
  const [pid, start, place] = readFileSync(`${path}.lock`, 'latin1').split(' ');
  lock.release();
  return { pid, start, place };
}

describe('a lock', () => {
  it('names its process, with its start time on Linux, and is gone once released', () => {
    const { pid, start, place } = ownClaim();
    const started = LINUX ? readFileSync('/proc/self/stat', 'latin1').replace(/.*\) /s, '').split(' ')[19] : '';
    expect([Number(pid), start, place]).toEqual([process.pid, started, expect.stringMatching(/^[\da-f]{16}$/)]);
    const { file, take } = locked(`${DEAD} 1`);
    const lock = take();
    expect([lock.held, existsSync(file)]).toEqual([true, true]);
    lock.release();
    expect([lock.held, existsSync(file)]).toEqual([false, false]);
  });

  it('takes no start time from the /proc that Wine shows to a Windows program', () => {
    const spy = vi.spyOn(process, 'platform', 'get').mockReturnValue('win32');
    onTestFinished(() => spy.mockRestore());
    expect(ownClaim().start).toBe('');
  });

  it('is still held when its heartbeat has counted, and is not removed once another has it', () => {
    const { file, take } = locked(`${DEAD} 1`);
    const lock = take();
    writeFileSync(file, '12', { flag: 'a' });
    expect(lock.held).toBe(true);
    writeFileSync(file, ELSEWHERE);
    lock.release();
    expect(readFileSync(file, 'latin1')).toBe(ELSEWHERE);
  });

  it.each([
    ['a process here that has ended', ({ place }) => `${DEAD} 1 ${place} token\n17`, 0],
    ['a process of the first release that has ended', () => `${DEAD} `, 0],
    ['process 0', () => '0 1', 0],
    ['nobody, being blank', () => ' \n\0', 1000],
    ['a container that is silent', () => `${ELSEWHERE}17`, 4000],
    ['a container whose process ID has ended here', () => `${DEAD} 1 0123456789abcdef token\n`, 4000],
    ['a silent process here with no start time', ({ place }) => `${process.ppid}  ${place} token\n`, 4000],
    ...(LINUX ? [['an earlier process with our ID', ({ pid, place }) => `${pid} 1 ${place} token\n`, 0]] : []),
  ])('is taken from %s', (_, claim, ms) => {
    const { time, take } = locked(claim(ownClaim()));
    expect([take().held, time.ms]).toEqual([true, ms]);
  });

  it.each([
    ['with a start time', ({ pid, start, place }) => `${pid} ${start} ${place} token\n`, process.pid],
    ['with none', ({ pid, place }) => `${pid}  ${place} token\n`, process.pid],
    ['of the first release', () => `${process.ppid} `, process.ppid],
  ])('is refused at once for a living process here, %s', (_, claim, pid) => {
    const { path, time, take } = locked(claim(ownClaim()));
    const message = `IN_USE: ${path} is in use by process ${pid} | Stop that process, or choose another path.`;
    expect([refusal(take), time.ms]).toEqual([message, 0]);
  });

  it('is refused for a process that we may not signal', () => {
    const { take } = locked(`${DEAD} `);
    const spy = vi.spyOn(process, 'kill').mockImplementation(() => {
      throw Object.assign(new Error(), { code: 'EPERM' });
    });
    onTestFinished(() => spy.mockRestore());
    expect(refusal(take)).toContain(`by process ${DEAD} |`);
  });

  it.each([
    [() => ELSEWHERE, 'process 7 of another container or machine |'],
    [({ place }) => `${process.ppid}  ${place} token\n`, `process ${process.ppid} |`],
  ])('is refused as soon as its heartbeat shows (%#)', (claimOf, holder) => {
    const claim = claimOf(ownClaim());
    const { time, take } = locked(`${claim}8`, (file, ms) => ms === 500 && writeFileSync(file, `${claim}9`));
    expect([refusal(take), time.ms]).toEqual([expect.stringContaining(holder), 500]);
  });

  it('is taken as soon as its holder lets go', () => {
    const { time, take } = locked(ELSEWHERE, (file, ms) => ms === 100 && rmSync(file));
    expect([take().held, time.ms]).toEqual([true, 100]);
  });

  it('is left to a process that was still filling it', () => {
    const { file, take } = locked('', (path, ms) => ms === 50 && writeFileSync(path, `${process.ppid} `));
    expect([refusal(take), readFileSync(file, 'latin1')]).toEqual([
      expect.stringContaining(`by process ${process.ppid} |`),
      `${process.ppid} `,
    ]);
  });

  it.each([`pid ${DEAD} 1`, `${DEAD} 1 more`, 'text'])("is another program's if it holds %j", (contents) => {
    const { path, file, take } = locked(contents);
    expect(refusal(take)).toBe(
      `IN_USE: ${path} is in use by whatever made ${file} | Choose another path, or delete ${file} if nothing needs it.`,
    );
  });

  it('is given up after ten holders in a row', () => {
    const { file, time, take } = locked(ELSEWHERE, (path, ms) => writeFileSync(path, `${ms} 1 elsewhere token\n`));
    expect([refusal(take), time.ms]).toEqual([expect.stringContaining(`whatever made ${file} | Choose`), 250]);
  });

  it('waits a second for another takeover, and leaves alone the lock that it makes', () => {
    const stalled = locked(`${DEAD} 1`);
    mkdirSync(`${stalled.file}.takeover`);
    expect([stalled.take().held, stalled.time.ms]).toEqual([true, 1000]);
    const beaten = locked(`${DEAD} 1`, (file) => writeFileSync(file, `${process.ppid} `));
    mkdirSync(`${beaten.file}.takeover`);
    expect(refusal(beaten.take)).toContain(`by process ${process.ppid} |`);
    expect([beaten.time.ms, existsSync(`${beaten.file}.takeover`)]).toEqual([25, true]);
  });

  it("passes on the disk's other errors", () => {
    const folder = scratch();
    mkdirSync(join(folder, 'a.lock'));
    expect(() => new FileLock(join(folder, 'missing', 'a'))).toThrow(/ENOENT/);
    expect(() => new FileLock(join(folder, 'a'))).toThrow(/EISDIR|EPERM/);
  });
});

it('tries a busy file again for about two seconds, in pauses that double', () => {
  const times = [];
  countPauses((ms) => times.push(ms));
  const busy = () => {
    throw Object.assign(new Error('busy'), { code: 'EBUSY' });
  };
  expect(() => patiently(busy)).toThrow('busy');
  expect(times).toEqual([1, 3, 7, 15, 31, 63, 127, 255, 511, 1023, 2047]);
});
