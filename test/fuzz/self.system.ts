import * as fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { decode } from '../../emulator/decoder/decode.ts';
import { loadScenario } from '../../emulator/files/scenario-files.ts';
import { bankCards, damage, ksns, swipes } from '../../emulator/fuzz/index.ts';
import { episodeScenario, fuzzSelf, playEpisode } from '../../emulator/fuzz/self/campaign.ts';
import { episodes } from '../../emulator/fuzz/self/moves.ts';
import { partsOf } from '../../emulator/reader/parts.ts';
import { runEmulated } from '../../emulator/scenario/run.ts';
import { withCardType } from '../../protocol/card/head.ts';
import { INTERFACES } from '../../protocol/interfaces.ts';
import { securemag } from '../command.ts';
import { ascii, fileWith, newReader, refusal } from '../support.ts';

// These tests count steps and runs, which a busy machine only makes slower.
vi.setConfig({ testTimeout: 600_000 });

const campaign = (more) => fuzzSelf({ steps: 10_000, runs: 1000, seed: 1, ...more });
const scenarioFrom = (text) => loadScenario(fileWith('failure.yaml', text));

describe('the self-fuzzer', () => {
  it('finds nothing wrong, on every interface and in every state', async () => {
    const { failure, visits } = await campaign();
    expect(failure).toBeUndefined();
    expect(visits.size).toBe(INTERFACES.length + 6 + 3 + 5);
  });

  const wrap = (object, name, change) => {
    const original = object[name].bind(object);
    object[name] = (...values) => change(original, ...values);
  };
  it.each([
    [
      'sends a PAN in clear',
      /PAN/,
      (reader) =>
        wrap(partsOf(reader).firmware, 'takeCard', (takeCard, ...read) => {
          const { output, ...outcome } = takeCard(...read);
          const format = output?.swipe.format.replace('secure', 'standard');
          return { ...outcome, output: output && { ...output, swipe: { ...output.swipe, format } } };
        }),
    ],
    [
      'does not advance its counter',
      /counter|status|level/,
      (reader) =>
        wrap(partsOf(reader).firmware.controller, 'send', (send, event) =>
          send(
            event.type === 'SWIPE' ? { ...event, captured: event.captured && { swipe: event.captured.swipe } } : event,
          ),
        ),
    ],
    [
      'ignores a reset',
      /status/,
      (reader) =>
        wrap(partsOf(reader).firmware.controller, 'send', (send, event) => event.type === 'RESET' || send(event)),
    ],
    [
      'is silent after a malformed frame',
      /exactly one reply/,
      (reader) =>
        wrap(partsOf(reader).firmware, 'answer', (answer, framed, refusal) => ({
          ...answer(framed, refusal),
          ...(framed[1] === 0x38 && { bytes: ascii('') }),
        })),
    ],
  ])('catches and shrinks a reader that %s', async (_, message, prepare) => {
    const { failure } = await campaign({ prepare, interface: 'rs232' });
    expect(failure.message, failure.scenario).toMatch(message);
    expect(failure.episode.moves.length).toBeLessThan(6);
    const passes = async (observe) => (await runEmulated(scenarioFrom(failure.scenario), observe)).passed;
    expect([await passes(prepare), await passes()], failure.scenario).toEqual([false, true]);
  });

  const changingSwipes = (change) => (reader) =>
    wrap(partsOf(reader).firmware, 'takeCard', (takeCard, ...given) => {
      const { output, ...outcome } = takeCard(...given);
      return { ...outcome, output: output && { ...output, swipe: { ...output.swipe, ...change(output.swipe) } } };
    });
  const withSettings = (changes) => changingSwipes(({ settings }) => ({ settings: { ...settings, ...changes } }));
  const set = (changes) => ({ type: 'set', changes });
  const swipe = (card) => ({ type: 'swipe', card, speed: 20 });
  const FINANCIAL = swipe({ track2: ';4111111111111111=4912101?', track3: ';014111111111111111=840?' });
  const EXPIRY = [{ kind: 'bank', items: [[['expiry', 2, /=(.{4})/], 'Tab']] }];
  it.each([
    [
      'lets an unselected track decide the card type',
      /PAN must not leave in clear/,
      [3, set({ trackSelection: 't2' }), swipe({ ...FINANCIAL.card, track1: '%ADOE/J^123?' })],
      changingSwipes(({ read }) => ({ read: { ...read, type: 'other' } })),
    ],
    [
      'takes a bank card for another where only its track 3 is selected',
      /PAN must not leave in clear/,
      [3, set({ trackSelection: 't3' }), FINANCIAL],
      changingSwipes(({ read, settings }) => ({ read: withCardType(read.tracks, settings) })),
    ],
    ['leaves track 3 in clear', /PAN must not leave in clear/, [3, FINANCIAL], withSettings({ forceEncryption: 0 })],
    [
      'ignores bit 4 of 84',
      /header/,
      [3, set({ forceEncryption: 23 }), FINANCIAL],
      withSettings({ forceEncryption: 7 }),
    ],
    ['ignores aesFlag', /header/, [3, set({ cipher: 'aes' }), FINANCIAL], changingSwipes(() => ({ build: {} }))],
    [
      'ignores its formula',
      /formula/,
      [1, { type: 'formula', formulas: EXPIRY, mode: 'match' }, FINANCIAL],
      withSettings({ dataEditing: 0x30 }),
    ],
    [
      'ignores the JIS sentinel',
      /track 2/,
      [1, set({ jisSentinel12: '!' }), swipe({ jis: 'A1' })],
      withSettings({ jisSentinel12: 0 }),
    ],
  ])('has a rule against a reader that %s', (_, rule, [level, ...moves], prepare) => {
    const episode = { firmware: '5.28', format: 'enhanced', aesFlag: true, level, keyLifetime: 9, moves };
    playEpisode(episode);
    expect(() => playEpisode(episode, prepare)).toThrow(rule);
  });

  it('saves a failure from the command line, as a scenario that fails until the emulator is fixed', async () => {
    // It spoils the last byte of a secure frame's card data, which is a byte of the KSN.
    const bug = `const { from } = Buffer;
      Buffer.from = (text, ...rest) => {
        const isFrame = typeof text === 'string' && text.length > 40 && text[0] === '\\x02' && text.endsWith('\\0\\0\\x03');
        return from(isFrame ? text.slice(0, -4) + '?' + text.slice(-3) : text, ...rest);
      };`;
    const broken = { env: { NODE_OPTIONS: `--require ${JSON.stringify(fileWith('bug.cjs', bug))}` } };
    const out = fileWith('failure.yaml', '');
    const { status, stdout } = await securemag(['fuzz', '--seed', '1', '--interface', 'rs232', '--out', out], broken);
    expect([status, stdout]).toEqual([1, expect.stringMatching(/must carry its KSN.*Replay it: securemag run /s)]);
    const replays = await Promise.all([securemag(['run', out], broken), securemag(['run', out])]);
    expect(replays.map((replay) => replay.status)).toEqual([1, 0]);
  });

  it('writes any episode as a scenario that passes', async () => {
    for (const episode of fc.sample(episodes(), 15)) {
      const text = episodeScenario({ ...episode, moves: episode.moves.slice(0, 60) });
      expect((await runEmulated(scenarioFrom(text))).failures).toEqual([]);
    }
  });
});

describe('the arbitraries', () => {
  it.each(INTERFACES)('give swipes on %s with their truth', (name) => {
    fc.assert(
      fc.property(swipes({ interface: name, level: 4, cipher: 'aes' }), ({ bytes, chunks, truth }) => {
        expect(Buffer.concat(chunks)).toEqual(bytes);
        expect(decode(bytes)).toMatchObject([{ ksn: truth.ksn, clear: [truth.track1, truth.track2, truth.track3] }]);
      }),
      { numRuns: 15 },
    );
  });

  it('reach the edges', () => {
    const sample = fc.sample(bankCards(), 1000);
    const lengths = (pick) =>
      sample
        .map(pick)
        .filter(Boolean)
        .map(({ length }) => length);
    expect([
      Math.max(...lengths((card) => card.track1)),
      Math.max(...lengths((card) => card.track2)),
      Math.max(...lengths((card) => card.track3)),
    ]).toEqual([78, 39, 106]);
    expect(new Set(lengths((card) => card.track2?.match(/\d+/)[0])).size).toBe(8);
    expect(fc.sample(ksns(), 1000)).toEqual(
      expect.arrayContaining(['629949011900001C622B', '629949011900000003FF', '62994901190000010000']),
    );
    expect(
      fc
        .sample(damage(), 50)
        .filter((spoilt) => newReader({ set: { syncCheck: 'both' } }).swipe('visa', { damage: spoilt }).sent),
    ).toEqual([]);
  });

  it('shrink to the first counter and the plainest card that still fail', () => {
    const { counterexample } = fc.check(fc.property(swipes(), ({ truth }) => truth.ksn.endsWith('0', 16)));
    expect(counterexample[0]).toMatchObject({
      chunks: { length: 1 },
      truth: { ksn: '62994901190000010000', track3: null },
    });
  });

  it('say so where a reader would never send', () =>
    expect(refusal(() => fc.sample(swipes({ level: 0 }), 1))).toContain('sends no swipes'));
});
