import fs, {
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { renameDurably } from '../../emulator/system/durable.ts';
import { converse, injectKeys } from '../../protocol/host/dialogues.ts';
import { attach, fileWith, hex, MANUAL, MANUAL_CARD, newReader, refusal, savedForms, scratch } from '../support.ts';

/** As version 1 was released. It must open in every later release. */
// Windows does not rename through `fs`, so the tests that need a rename to fail wrap this one.
vi.mock('../../emulator/system/durable.ts', async (original) => {
  const durable = await original();
  return { ...durable, renameDurably: vi.fn(durable.renameDurably) };
});

const VERSION_1 = readFileSync(new URL('state-v1.json', import.meta.url), 'utf8');

describe('the state file', () => {
  it('keeps settings, keys, level and counter, and is private', () => {
    const state = join(scratch(), 'state.json');
    const first = newReader({ state });
    converse(injectKeys({}), (body) => first.send(body));
    first.send('53 4C 01 31 85 01 31');
    first.swipe();
    first.close();
    expect(hex(newReader({ state, level: 1 }).swipe(MANUAL_CARD).bytes)).toBe(MANUAL.swipes[2].frame);
    if (process.platform !== 'win32') expect(statSync(state).mode & 0o777).toBe(0o600);
  });

  it.each(Object.entries(savedForms(VERSION_1)))('of version 1 opens when saved as %s', (_, saved) => {
    expect(hex(newReader({ state: fileWith('state.json', saved) }).swipe(MANUAL_CARD).bytes)).toBe(
      MANUAL.swipes[2].frame,
    );
  });

  it('may be written by hand, with no version', () => {
    const state = fileWith(
      'state.json',
      '{ "hardware": "usb", "level": 1, "settings": { "usbMode": "usb-keyboard" } }',
    );
    expect(newReader({ state }).status().interface).toBe('usb-keyboard');
  });

  it.each([
    ['', 'it is empty'],
    [VERSION_1.slice(0, 100), 'it is not whole JSON'],
    [VERSION_1.replace('"counter": 2', '"counter": 1'), 'do not match its check value'],
    [VERSION_1.replace('"version": 1', '"version": 3'), 'upgrade securemag-emulator'],
    ['{ "hardware": "usb", "level": 3 }', 'its keys do not go with level 3'],
    [' '.repeat(70_000), 'over the limit of 64 KiB'],
  ])('is refused by name, and left alone, when damaged (%#)', (text, cause) => {
    const state = fileWith('state.json', text);
    const message = refusal(() => newReader({ state }));
    expect([message.includes(`STATE_DAMAGED: The state file ${state}`), message.includes(cause)]).toEqual([true, true]);
    expect([readFileSync(state, 'utf8'), existsSync(`${state}.lock`)]).toEqual([text, false]);
  });

  it('is held by one reader at a time, and for one kind of hardware', () => {
    const state = fileWith('state.json', VERSION_1);
    const holder = newReader({ state });
    expect(refusal(() => newReader({ state }))).toContain(`is in use by process ${process.pid}`);
    holder.close();
    expect(refusal(() => newReader({ state, interface: 'ps2' }))).toContain('is of a rs232 reader, not ps2');
  });

  it("leaves another program's lock file alone", () => {
    const lock = fileWith('yarn.lock', '# yarn lockfile v1');
    expect(refusal(() => newReader({ state: lock.replace('.lock', '') }))).toMatch(/^IN_USE.*yarn\.lock/);
    expect(readFileSync(lock, 'utf8')).toBe('# yarn lockfile v1');
  });

  it('lets nothing out that it could not save', () => {
    const state = fileWith('state.json', VERSION_1);
    const reader = newReader({ state });
    const { take, ask } = attach(reader);
    mkdirSync(`${state}.saving`);
    expect([refusal(() => reader.swipe()).slice(0, 16), take().length, ask('53 49 01 06')]).toEqual([
      'STATE_UNWRITABLE',
      0,
      '15',
    ]);
    expect(reader.status().ksn).toBe('62994901190000000002');
  });
});

describe('the lock of a state file', () => {
  const withLock = (contents) => {
    const state = fileWith('state.json', VERSION_1);
    writeFileSync(`${state}.lock`, contents);
    return state;
  };
  const nextKsn = (state) => newReader({ state }).swipe().ksn;

  it.each([
    ['is empty', ''],
    ['is zeros, as after a power cut', '\0'.repeat(64)],
    ['was left by the first release', '2147483646 1'],
    ['was left by a container, with a process ID that is alive here', `${process.pid} 1 0123456789abcdef token\n17`],
  ])('is taken over where it %s', { timeout: 30_000 }, (_, contents) => {
    expect(nextKsn(withLock(contents))).toBe('62994901190000000002');
  });

  it('is taken over where a takeover was cut short', () => {
    const state = withLock('2147483646 1');
    mkdirSync(`${state}.lock.takeover`);
    expect([nextKsn(state), existsSync(`${state}.lock.takeover`)]).toEqual(['62994901190000000002', false]);
  });

  it('once lost lets no swipe out, and the new holder keeps it', () => {
    const state = fileWith('state.json', VERSION_1);
    const first = newReader({ state });
    const { take } = attach(first);
    rmSync(`${state}.lock`);
    const second = newReader({ state });
    expect(second.swipe().ksn).toBe('62994901190000000002');
    expect([refusal(() => first.swipe()), take().length]).toEqual([
      expect.stringMatching(/^STATE_UNWRITABLE.*another emulator/),
      0,
    ]);
    first.close();
    expect(second.swipe().ksn).toBe('62994901190000000003');
  });
});

describe('a state file on an awkward disk', () => {
  const replace = (name, work) => {
    const original = fs[name];
    const set = (value) => {
      fs[name] = value;
      syncBuiltinESMExports();
    };
    set((...args) => work(() => original(...args)));
    onTestFinished(() => set(original));
  };
  const fail = (code) => {
    throw Object.assign(new Error(code), { code });
  };
  const wrapRename = (wrapper) => {
    const rename = renameDurably.getMockImplementation();
    renameDurably.mockImplementation((from, to) => wrapper(() => rename(from, to)));
    onTestFinished(() => renameDurably.mockImplementation(rename));
  };
  const counterIn = (path) => JSON.parse(readFileSync(path, 'utf8')).counter;

  it('needs no hard links, and outlasts a rename that fails for a moment', () => {
    const state = fileWith('state.json', VERSION_1);
    let failures = 3;
    replace('linkSync', () => fail('EPERM'));
    wrapRename((rename) => (failures-- > 0 ? fail('EPERM') : rename()));
    newReader({ state }).swipe();
    expect([counterIn(state), failures < 0]).toEqual([3, true]);
  });

  it.skipIf(process.platform === 'win32').each([
    ['EINVAL', true],
    ['ENOTSUP', true],
    ['ENOSYS', true],
    ['EIO', false],
  ])('is synced with its folder, whose %s is passed over: %s', (code, passed) => {
    const reader = newReader({ state: fileWith('state.json', VERSION_1) });
    let syncs = 0;
    replace('fsyncSync', (sync) => (++syncs === 2 ? fail(code) : sync()));
    if (passed) expect([reader.swipe().sent, syncs]).toEqual([true, 2]);
    else expect(refusal(() => reader.swipe())).toMatch(/^STATE_UNWRITABLE: .*EIO \| Check that its folder exists/);
  });

  it('is saved over a draft that a crash left', () => {
    const state = fileWith('state.json', VERSION_1);
    writeFileSync(`${state}.saving`, 'half');
    const reader = newReader({ state });
    reader.swipe();
    expect([counterIn(state), existsSync(`${state}.saving`)]).toEqual([3, false]);
  });

  it('is not swiped from when its lock is lost during the save', () => {
    const state = fileWith('state.json', VERSION_1);
    const reader = newReader({ state });
    const { take } = attach(reader);
    wrapRename((rename) => {
      rmSync(`${state}.lock`);
      rename();
    });
    expect([refusal(() => reader.swipe()).slice(0, 16), take().length]).toEqual(['STATE_UNWRITABLE', 0]);
  });

  // Windows lets only an administrator make a symbolic link.
  it.skipIf(process.platform === 'win32')('is made behind a symbolic link that has no target yet', () => {
    const folder = scratch();
    const [link, target, loop] = ['link', 'target', 'loop'].map((name) => join(folder, `${name}.json`));
    symlinkSync('target.json', link);
    symlinkSync(loop, loop);
    newReader({ state: link, level: 3 }).swipe();
    expect([lstatSync(link).isSymbolicLink(), counterIn(target)]).toEqual([true, 2]);
    expect(refusal(() => newReader({ state: target }))).toMatch(/^IN_USE/);
    expect(refusal(() => newReader({ state: loop }))).toContain('go round in a circle');
  });
});
