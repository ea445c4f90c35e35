import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { fuzzHost } from '../../emulator/fuzz/index.ts';
import { fileWith, framed, hex, scratch, xor } from '../support.ts';
import { frameSize, hexOf, partsOf, splitter } from './hosts/frames.mjs';
import { clearPos, fuzz, gateway, inProcess, quietly, verdictOn } from './hosts/in-process.ts';

// These tests count steps and runs, which a busy machine only makes slower.
vi.setConfig({ testTimeout: 600_000 });

describe('shrinking', () => {
  it('stages a swipe between a command and its reply, where that first happened by chance', async () => {
    let frames = 0;
    const observe = (pos, report, crashed) => {
      let asking = false;
      const take = (frame) => {
        if (asking || ++frames === 5) crashed('it took a frame for a reply');
        else report({ ksn: hexOf(partsOf(frame).ksn) });
      };
      const push = splitter(frameSize, take, 'never-gives-up');
      const link = pos.reader.connect({
        receive(bytes, { kind }) {
          if (kind === 'swipe') push(bytes);
          else asking = false;
        },
      });
      pos.timer = setInterval(() => {
        asking = true;
        link.write(framed('52 7E'));
      }, 1);
    };
    await expect(fuzz({ ...inProcess(), observe })).rejects.toThrow(
      'The cause: a swipe comes between a command and its reply (hex 52 7E, while idle) [swipe-before-reply].',
    );
  });
});

describe('a saved failure', () => {
  it('passes once it is fixed, though it showed before any good swipe', async () => {
    const out = join(scratch(), 'failure.yaml');
    const host = (bug) => inProcess(gateway(undefined, bug));
    await expect(fuzz(host('no-checks'), { faults: true, out })).rejects.toThrow(/1 swipe: it took a damaged frame/);
    await expect(fuzzHost(host('no-checks'), { replay: out })).rejects.toThrow('damaged frame');
    expect(await fuzzHost(host(), { replay: out, idleMs: 10 })).toMatchObject({ warnings: [], swipes: 2 });
  });

  it('of a card that is reported again much later has that card, and waits for the second report', async () => {
    const out = join(scratch(), 'failure.yaml');
    const pos = (repeats) => ({
      ...clearPos((card, state) => {
        if (repeats && card.pan?.startsWith('2')) state.timer ??= setTimeout(() => state.report(card), 300);
        state.answer = setTimeout(() => state.report(card), 80);
      }),
      stop: ({ timer, answer }) => [timer, answer].map(clearTimeout),
    });
    const options = { timeoutMs: 1000, skip: ['back-to-back'] };
    expect(await verdictOn(pos(true), { ...options, out })).toMatch(
      /1 swipe: it reported a card twice.*\[mastercard-2\]/s,
    );
    expect(await verdictOn(pos(true), { ...options, replay: out })).toMatch('twice');
    expect(await verdictOn(pos(false), { ...options, replay: out })).toBe('passed');
  });

  it('of a card that expires this month means the same in a later month', async () => {
    const out = join(scratch(), 'failure.yaml');
    const month = () => new Date().toLocaleDateString('sv').slice(2, 7).replace('-', '');
    const pos = (isExpired) => clearPos((card) => (isExpired(card.expiry) ? { error: 'expired' } : card));
    const [buggy, fixed] = [pos((expiry) => expiry <= month()), pos((expiry) => expiry < month())];
    expect(await verdictOn(buggy, { out })).toMatch('[expires-now]');
    vi.setSystemTime(Date.now() + 70 * 86_400_000);
    onTestFinished(() => vi.useRealTimers());
    expect(await verdictOn(buggy, { replay: out })).toMatch('"expired"');
    expect(await verdictOn(fixed, { replay: out })).toBe('passed');
  });

  it.each([
    [[2], /^passed.*failed once and passed 5 times/],
    [[2, 6], /^Error.*rejected a good swipe/],
  ])('that takes a race is played more often once it has failed (in the starts %j)', async (unlucky, result) => {
    quietly();
    const replay = fileWith('failure.yaml', 'reader: { level: 3 }\nsteps:\n  - swipe: visa\n');
    let starts = 0;
    const racing = gateway((report) => (unlucky.includes(++starts) ? { error: 'too soon' } : report));
    const said = await fuzzHost(inProcess(racing), { replay }).then(({ warnings }) => `passed: ${warnings}`, String);
    expect(said).toMatch(result);
  });

  /** Arms a buffered reader again after each card, but without `rearms` not at level 0 or after anything else. */
  const poller = (rearms) => ({
    reader: { set: { reading: 'buffered' } },
    start: (reader) => ({ reader }),
    observe(pos, report) {
      const pieces = [];
      let waiting = false;
      const send = (body) => {
        waiting = true;
        link.write(framed(body));
      };
      const link = pos.reader.connect({
        receive(piece, { split }) {
          pieces.push(piece);
          if (split) return;
          const reply = Buffer.concat(pieces.splice(0));
          waiting = false;
          if (xor(reply.subarray(1)) !== 0) return;
          if (reply.length > 6 && !pos.last?.equals(reply))
            report(reply[7] === 0 ? { ksn: hex(reply.subarray(-15, -5)) } : { error: 'no KSN' });
          if (reply.length > 6) pos.last = reply;
          if (rearms ? reply.length >= 6 : reply.length > 6 && pos.reader.status().level > 0) send('50 01 30');
        },
      });
      send('50 01 30');
      pos.timer = setInterval(() => waiting || send('51 01 30'), 2);
    },
    stop: (pos) => clearInterval(pos.timer),
  });

  it.each([
    ['power-cut', /power is cut/],
    ['last-key', /last key/],
  ])('of a POS that is stuck after %s fails until the bug is fixed', async (trouble, cause) => {
    const out = join(scratch(), 'failure.yaml');
    const limits = { timeoutMs: 300, idleMs: 100 };
    await expect(fuzz(poller(false), { ...limits, dialogue: [trouble], out })).rejects.toThrow(cause);
    await expect(fuzzHost(poller(false), { ...limits, replay: out })).rejects.toThrow('did not arm the reader');
    expect(await fuzzHost(poller(true), { ...limits, replay: out })).toMatchObject({ checked: ['ksn'] });
  });

  it('in which an earlier release injected keys still replays', async () => {
    const options = { timeoutMs: 300, idleMs: 100, replay: 'test/fuzz/e2da2ed-last-key.yaml' };
    await expect(fuzzHost(poller(false), options)).rejects.toThrow('did not arm the reader');
    expect(await fuzzHost(poller(true), options)).toMatchObject({ checked: ['ksn'] });
  });
});
