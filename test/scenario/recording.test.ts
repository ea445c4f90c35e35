import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { findScenarios, loadScenario } from '../../emulator/files/scenario-files.ts';
import { cards, faults } from '../../emulator/fuzz/index.ts';
import { playEpisode } from '../../emulator/fuzz/self/campaign.ts';
import { episodes } from '../../emulator/fuzz/self/moves.ts';
import { assertFitForHardware } from '../../emulator/scenario/hardware/irreversible.ts';
import { recordToFile as record } from '../../emulator/scenario/record-file.ts';
import { runScenarios } from '../../emulator/scenario/run-files.ts';
import { attach, fileWith, framed, newReader, refusal, scratch, spaced } from '../support.ts';

const replay = async (file) => (await runScenarios(file))[0].failures;

describe('a recording', () => {
  it('replays any run to the same bytes', () =>
    fc.assert(
      fc.asyncProperty(episodes(), async (episode) => {
        const file = join(scratch(), 'run.yaml');
        let stop = () => {};
        playEpisode({ ...episode, moves: episode.moves.slice(0, 40) }, (reader) => {
          stop = record(reader, file);
        });
        stop();
        expect(await replay(file)).toEqual([]);
      }),
      { numRuns: 25 },
    ));

  it('replays faults and real pacing, and fails once a byte differs', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(cards(), faults(), fc.nat(3000)), { maxLength: 5 }), async (turns) => {
        const file = join(scratch(), 'run.yaml');
        const reader = newReader({ level: 3, pacing: 'real' });
        const stop = record(reader, file);
        const host = attach(reader);
        host.ask('52 7E');
        for (const [card, fault, ms] of turns) {
          reader.advanceClock(ms);
          reader.addFault(fault);
          reader.swipe(card);
          host.ask('52 51');
        }
        reader.advanceClock(60_000);
        stop();
        expect(await replay(file)).toEqual([]);
        writeFileSync(file, readFileSync(file, 'utf8').replace('7E 01 33', '7E 01 34'));
        expect(await replay(file)).toHaveLength(1);
      }),
    ));

  it('starts from what a state file held, and never overwrites a file', async () => {
    const state = fileWith('state.json', readFileSync(new URL('../files/state-v1.json', import.meta.url)));
    const reader = newReader({ state });
    const stop = record(reader, `${state}.yaml`);
    reader.swipe();
    stop();
    expect(await replay(`${state}.yaml`)).toEqual([]);
    expect(refusal(() => record(reader, state))).toContain('already exists');
  });
});

describe('a scenario for real hardware', () => {
  const check = (steps, allowed = false) =>
    assertFitForHardware(loadScenario(fileWith('a.yaml', `steps: [${steps}]`)), allowed);

  it.each([
    'inject: {}',
    'authenticate: {}',
    'set: { cipher: aes }',
    'command: 53 11 01 30 4C 01 31',
    `send: ${spaced(framed('53 58 01 30'))}`,
    'send: 02 53, send: 4C 01 31 03 2E',
    'repeat: { times: 2, steps: [send: 4C 01 31 03 2E 02 53] }',
  ])('is refused where it has %s, unless that is allowed', (steps) => {
    expect(refusal(() => check(steps))).toMatch(/^FORBIDDEN: .*a\.yaml:1: .*--allow-irreversible/);
    expect(() => check(steps, true)).not.toThrow();
  });

  it('may be the shipped read-only one, and may not have faults', () => {
    expect(() => assertFitForHardware(findScenarios('hardware-check')[0], false)).not.toThrow();
    expect(refusal(() => check('fault: { type: flip }', true))).toContain('cannot play a "fault" step');
  });
});
