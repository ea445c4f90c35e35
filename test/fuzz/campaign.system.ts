import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { fuzzHost, listCases } from '../../emulator/fuzz/index.ts';
import { fileWith, scratch } from '../support.ts';
import { clearPos, fuzz, gateway, inProcess, quietly, verdictOn } from './hosts/in-process.ts';

// These tests count steps and runs, which a busy machine only makes slower.
vi.setConfig({ testTimeout: 600_000 });

const withBugs = (...bugs) =>
  clearPos((card, pos) => {
    if (bugs.includes('brand') && card.pan?.startsWith('2')) return { error: 'unknown brand' };
    if (bugs.includes('read') && /^%E\?\r;\d/.test(pos.text)) return pos.crashed('it fell over');
    return bugs.includes('expiry') && card.expiry ? { ...card, expiry: card.expiry.slice(2) } : card;
  });

it('fails a POS that is running already and never reports, with its lost swipe', async () => {
  const mute = { ...clearPos(() => undefined), keepsRunning: true };
  await expect(fuzz(mute, { timeoutMs: 100, idleMs: 100 })).rejects.toThrow(
    /failed with 1 swipe.*took no card at all/s,
  );
});

describe('skip', () => {
  it.each(['no-track-1', 'no-track-2'])('of %s still sends a swipe in which nothing is read', async (name) => {
    const { covered } = await fuzz(clearPos(), { skip: [name], runs: 150 });
    expect([covered[name], covered['nothing-read'] > 0]).toEqual([undefined, true]);
  });

  it('never sends a case, not even as part of another', async () => {
    const seen = [];
    const { covered } = await fuzz(
      clearPos((card, { text }) => seen.push(text) && card),
      { skip: 'No-Track-1, bad-read', runs: 300 },
    );
    expect(seen.filter((text) => /^[%;]E\?/m.test(text) || /^;\d{12,}=/.test(text))).toEqual([]);
    expect(covered).toMatchObject({ 'no-track-2': expect.any(Number), expired: expect.any(Number) });
  });

  it('keeps bytes and counters that come by chance out of every frame', async () => {
    const frames = [];
    const watching = inProcess((frame, ...rest) => frames.push(frame) && gateway()(frame, ...rest));
    await fuzz(watching, { skip: ['byte-11', 'counter-over-16-bits', 'bad-read', 'other-card'], runs: 60 });
    expect(frames.length).toBeGreaterThan(100);
    const encrypted = frames.filter((frame) => frame[3] === 0);
    expect(encrypted.filter((frame) => frame.includes(0x11) || frame.at(-6) & 0x1f)).toEqual([]);
  });

  it('refuses a name that is not listed', async () => {
    expect(await verdictOn(clearPos(), { skip: ['no-trak-1'] })).toMatch('Did you mean "no-track-1"');
    const names = listCases().map(({ name }) => name);
    expect(new Set(names).size).toBe(names.length);
  });
});

it('has every hard case in the reference, with its verdict', () => {
  const page = readFileSync(new URL('../../docs/reference/fuzzing.md', import.meta.url), 'utf8');
  const marks = { 'must take': '', 'may refuse': '*', 'must not take': '**' };
  const missing = listCases().filter(({ name, verdict }) => !page.includes(` ${marks[verdict]}\`${name}\``));
  expect(missing).toEqual([]);
});

it('keeps going, saves each distinct failure, and replays the folder until all are fixed', async () => {
  const out = join(scratch(), 'failures');
  const report = await verdictOn(withBugs('brand', 'read', 'expiry'), { keepGoing: true, out, runs: 100 });
  expect(report.match(/^The POS failed/gm)).toHaveLength(3);
  expect(readdirSync(out).sort()).toEqual(['bad-read.yaml', 'mastercard-2.yaml', 'wrong-expiry.yaml']);

  const again = await verdictOn(withBugs('brand'), { replay: out });
  expect(again.match(/replay: .*/g)).toEqual([expect.stringContaining('mastercard-2.yaml')]);
  const files = ['bad-read.yaml', 'mastercard-2.yaml'].map((name) => join(out, name));
  expect(await fuzzHost(withBugs(), { replay: files })).toMatchObject({ runs: 2 });
});

it('reports a failure that it cannot save', async () => {
  quietly();
  const out = join(fileWith('not-a-folder', ''), 'failure.yaml');
  expect(await verdictOn(withBugs('brand'), { out })).toMatch(/mastercard-2.*- swipe:/s);
});

it('replays a failure that needs another reader in the middle of it', async () => {
  const out = join(scratch(), 'failure.yaml');
  const caches = gateway((report, pos) => {
    pos.first ??= report.ksn.slice(0, 14);
    return { ksn: pos.first + report.ksn.slice(14) };
  });
  expect(await verdictOn(inProcess(caches), { out })).toMatch('[other-reader]');
  expect(await verdictOn(inProcess(caches), { replay: out })).toMatch('2 swipes: ksn is');
  expect(await verdictOn(inProcess(gateway()), { replay: out })).toBe('passed');
});

it('runs until the time is up, unless the runs are done first', async () => {
  const began = performance.now();
  await fuzzHost(clearPos(), { time: '700ms' });
  expect(performance.now() - began).toBeGreaterThanOrEqual(700);
  expect(await fuzzHost(clearPos(), { time: '1h', runs: 5 })).toMatchObject({ runs: 5 });
});

it('sends the same swipes for the same seed', async () => {
  const swipesOf = async (seed) => {
    const seen = [];
    await fuzz(
      clearPos((card, { text }) => seen.push(text) && card),
      { seed, runs: 30 },
    );
    return seen;
  };
  const [first, same, other] = await Promise.all([7, 7, 8].map(swipesOf));
  expect(same).toEqual(first);
  expect(other).not.toEqual(first);
});

it('lets a POS refuse a card that is not a bank card, unless any card is asked for', async () => {
  expect(await verdictOn(clearPos(), { cards: 'any' })).toMatch('[other-card]');
  expect((await fuzz(clearPos(), { cards: 'bank' })).covered).not.toHaveProperty('other-card');
});
