import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { actionsOf } from '../../emulator/fuzz/pos/cases/trials.ts';
import { troublesAt, troublesWithNoCommand } from '../../emulator/fuzz/pos/cases/troubles.ts';
import { withCauses } from '../../emulator/fuzz/pos/diagnose/shrink.ts';
import { runFuzz } from '../../emulator/fuzz/pos/fuzz-host.ts';
import { Runner } from '../../emulator/fuzz/pos/play/runner.ts';
import { setupOf } from '../../emulator/fuzz/pos/setup.ts';
import { WALL_CLOCK } from '../../emulator/system/wall-clock.ts';
import { framed, hex, scratch } from '../support.ts';
import { clearPos, fuzz, gateway, inProcess, quietly, verdictOn } from './hosts/in-process.ts';

// These tests count steps and runs, which a busy machine only makes slower.
vi.setConfig({ testTimeout: 600_000 });

describe('a cause', () => {
  it.each([1, 2, 3, 4])('is the check byte that a value brings with it, and not that value (seed %i)', async (seed) => {
    const eatsNak = {
      ...clearPos((_, { text }) => (text.includes('\x15') ? { error: 'NAK' } : { frame: hex(Buffer.from(text)) })),
      reader: { level: 1, set: { outputMode: 'opos' } },
    };
    expect(await verdictOn(eatsNak, { seed })).toMatch(/The cause: [^[]*\(15 as its LRC\) \[record-lrc\]\. /);
  });

  it('that only some values of its case have is told apart from one that all have', async () => {
    const refusing = (track) => clearPos((card, { text }) => (track.test(text) ? { error: 'no' } : card));
    expect(await verdictOn(refusing(/;1=2\?/))).toMatch(/"1=2"\) \[track-3-fields\].*\nIt passes with another value/);
    expect(await verdictOn(refusing(/^%B2/))).toMatch(/\[mastercard-2\].*\nThe swipe/);
  });

  it('is not the trouble that only brings on the command that is struck', async () => {
    const greet = (pos) =>
      pos.reader.on(({ type }) => type === 'power' && queueMicrotask(() => pos.link.write(framed('52 4E'))));
    const sound = inProcess(gateway(), { greet, idleMs: 30 });
    const observe = (pos, report, crashed) => {
      pos.onReply = ([status]) => status === 0x15 && crashed('it has no serial number');
      sound.observe(pos, report);
    };
    const report = await verdictOn({ ...sound, observe }, { dialogue: ['power-cut', 'nak'], idleMs: 100 });
    expect(report).toMatch('The cause: the reader refuses a command with NAK (hex 52 4E, while idle) [nak]. ');
    expect(report).toMatch('power: cycle');
  });

  it('is not trouble that was still to come when the POS failed', async () => {
    const sound = inProcess(gateway(), { greet: (pos) => pos.link.write(framed('52 4E')) });
    const observe = (pos, report, crashed) => {
      pos.onReply = ([status]) => status === 0x15 && crashed('it has no serial number');
      sound.observe(pos, report);
    };
    const options = { timeoutMs: 300, idleMs: 100, dialogue: true };
    const runner = new Runner(setupOf({ ...sound, observe }, { level: 3 }, options, () => {}));
    const [nak] = troublesAt({ command: '52 4E', state: 'idle', expectedMs: 0, swipeable: [] });
    const powerCut = troublesWithNoCommand(runner.setup).find(({ row }) => row.name === 'power-cut');
    const trial = [nak, powerCut].map((trait, seed) => ({ traits: [trait], seed }));
    await runner.learnOpeningFor(actionsOf(trial));
    const outcome = await runner.attempt(actionsOf(trial), 'patient');
    const lab = { runner, crossings: [], pace: 'brief', isLate: () => false };
    expect((await withCauses(lab, { trial, onAnyCard: true, outcome })).causes).toEqual([nak]);
  });

  it('of a crash is not that of another bug, which a smaller trial shows', async () => {
    // A newer Mastercard crashes it, but only after another card. As the first card, its expiry comes out wrong.
    const pos = clearPos((card, state) => {
      const isFirst = state.count++ === 0;
      if (!card.pan?.startsWith('2')) return card;
      return isFirst ? { ...card, expiry: '0000' } : state.crashed('it fell over');
    });
    expect(await verdictOn(pos)).toMatch(/failed with 2 swipes: it fell over\nThe cause: [^[]*\[mastercard-2\]/);
  });

  it.each([3, 4, 7])('is found though experiment %i fails by chance', async (unlucky) => {
    let startsSinceFailure: number | undefined;
    const spoil = (report, pos) => {
      const isFirst = !pos.hasRead;
      pos.hasRead = true;
      if (isFirst && startsSinceFailure !== undefined && ++startsSinceFailure === unlucky)
        return { error: 'not ready' };
      if (!/^(..)*0D/i.test(report.encrypted)) return report;
      startsSinceFailure ??= 0;
      return { ...report, encrypted: '00' };
    };
    expect(await verdictOn(inProcess(gateway(spoil)))).toMatch(/encrypted is "00".*\nThe cause: [^[]*\[byte-0D\]/);
  });

  it('comes with the first failure, where that was of another kind', async () => {
    let hasFailed = false;
    const pos = clearPos((card) => {
      if (!card.pan?.startsWith('2')) return card;
      const field = hasFailed ? 'expiry' : 'last4';
      hasFailed = true;
      return { ...card, [field]: '0' };
    });
    expect(await verdictOn(pos)).toMatch(/1 swipe: expiry is "0".*first failed in another way.*: last4 is "0"/s);
  });
});

describe('a campaign that keeps going', () => {
  it('saves two crashes that have no cause, and each only once', async () => {
    const out = join(scratch(), 'failures');
    const pos = clearPos((card, { crashed }) => {
      if (card.last4?.endsWith('77')) return crashed(`the printer jammed on ${card.last4}`);
      return card.last4?.endsWith('33') ? crashed('the drawer stuck') : card;
    });
    const report = await verdictOn(pos, { keepGoing: true, out });
    expect(report.match(/(?<=^The POS failed.*: the )\w+/gm).sort()).toEqual(['drawer', 'printer']);
    expect(readdirSync(out).sort()).toEqual(['crash-2.yaml', 'crash.yaml']);
  });

  it('says which set-up it goes on with', async () => {
    const marked = clearPos((card) => `SALE ${JSON.stringify(card)}`);
    const options = { keepGoing: true, runs: 5, seed: 1, timeoutMs: 100 };
    const { warnings } = await runFuzz(marked, options, { onWarning() {} });
    expect(warnings).toContainEqual(expect.stringContaining('goes on with --report-prefix SALE.'));
  });

  it('counts a last run once, though it fails only after its answer', async () => {
    let swipes = 0;
    const pos = clearPos((card, state) => {
      if (++swipes === 1) state.timer = setTimeout(() => state.crashed('it fell over'), 1);
      return card;
    });
    const { runs, failures } = await runFuzz(pos, { keepGoing: true, runs: 1, seed: 1 }, { onWarning() {} });
    expect([runs, failures.length]).toEqual([1, 1]);
  });
});

describe('once the time is long past, a failure gets no more plays', () => {
  /** Refuses newer Mastercards. The clock jumps by a day as it is started for this time after its first refusal. */
  async function lateAt(jumpingStart) {
    const { now } = WALL_CLOCK;
    let starts: number | undefined;
    const clock = vi.spyOn(WALL_CLOCK, 'now').mockImplementation(() => now() + (starts >= jumpingStart ? 864e5 : 0));
    onTestFinished(() => clock.mockRestore());
    const pos = clearPos((card) => {
      if (!card.pan?.startsWith('2')) return card;
      starts ??= 0;
      return { error: 'no' };
    });
    const start = (reader) => {
      if (starts !== undefined) starts++;
      return pos.start(reader);
    };
    return runFuzz({ ...pos, start }, { time: '1h', seed: 1 }, { onWarning() {} });
  }

  it('and is reported with what was left undone', async () => {
    const { failures } = await lateAt(4);
    expect(failures[0].report).toMatch(/\nThe time was up before every cause.*\nThe fuzzer may have hurried/);
  });

  it('and is a warning if it was a refusal that came only once', async () => {
    expect(await lateAt(1)).toMatchObject({
      failures: [],
      warnings: [expect.stringMatching(/failed once, and the time was up before that was explained/)],
    });
  });
});

it('replays a routine injection of keys without leaving the reader at level 0', async () => {
  const out = join(scratch(), 'failure.yaml');
  const options = { reader: { keyLifetime: 1 }, out };
  const second = gateway((report, pos) => (++pos.replies === 2 ? { ...report, ksn: '00' } : report));
  await expect(fuzz(inProcess(second), options)).rejects.toThrow('2 swipes: ksn is "00"');
  expect(readFileSync(out, 'utf8')).toContain('direct:');
  const levels = new Set();
  const watching = gateway((report, { reader }) => {
    setImmediate(() => levels.add(reader.status().level));
    return report;
  });
  await fuzz(inProcess(watching), { replay: out, runs: undefined });
  expect([...levels]).toEqual([3]);
});

it("takes no logger's line for a report after a refusal that has a message and a card", async () => {
  quietly();
  const pos = clearPos((card, { report }) => {
    report({ level: 'info', msg: 'the last sale', last4: '9999' });
    return card.error || card.pan.startsWith('9') ? { error: 'no', message: 'declined', last4: '0000' } : card;
  });
  expect(await verdictOn(pos, { runs: 60 })).toBe('passed');
});
