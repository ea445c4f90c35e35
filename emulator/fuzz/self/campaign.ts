import * as fc from 'fast-check';
import { reasonOf } from '../../../protocol/errors.ts';
import type { InterfaceName } from '../../../protocol/interfaces.ts';
import { visible } from '../../../protocol/text.ts';
import { createReader } from '../../files/create-reader.ts';
import { scenarioHead, stepText } from '../../files/formats/scenario-text.ts';
import { partsOf } from '../../reader/parts.ts';
import type { Reader } from '../../reader/types.ts';
import { Invariants } from './invariants.ts';
import { type Episode, episodes } from './moves.ts';

const BATCH = 10;

export interface SelfCampaign {
  /** It ends when it has made this many steps or this many runs. */
  steps: number;
  runs: number;
  seed: number;
  interface?: InterfaceName | undefined;
  /** Sees each reader before its episode starts. */
  prepare?: (reader: Reader) => void;
  onProgress?: (steps: number) => void;
}

export interface SelfResult {
  steps: number;
  runs: number;
  /** How many steps ended in each state of the machine, and on each interface. */
  visits: Map<string, number>;
  /** `scenario` is the text of a scenario file that fails while the rule is broken. */
  failure?: { message: string; episode: Episode; scenario: string };
}

function start({ moves: _moves, ...given }: Episode, prepare?: (reader: Reader) => void) {
  const options = { ...given, seed: 0 };
  const reader = createReader({ ...options, clock: 'manual' });
  prepare?.(reader);
  return { options, reader, invariants: new Invariants(reader, given) };
}

/** Throws at the first rule that is broken. */
export function playEpisode(
  episode: Episode,
  prepare?: (reader: Reader) => void,
  onStep?: (reader: Reader) => void,
): void {
  const { reader, invariants } = start(episode, prepare);
  for (const move of episode.moves) {
    invariants.play(move);
    onStep?.(reader);
  }
}

/** Plays an episode up to the first rule that it breaks, and writes it down. */
export function episodeScenario(episode: Episode, prepare?: (reader: Reader) => void): string {
  const { options, invariants } = start(episode, prepare);
  let about = 'The emulator kept every rule.';
  try {
    for (const move of episode.moves) invariants.play(move);
  } catch (error) {
    about = `The emulator broke a rule: ${visible(reasonOf(error).slice(0, 1000))}`;
  }
  const steps = [{ expect: 'silence' }, ...invariants.transcript.steps];
  return scenarioHead('An episode of the self-fuzzer', about, options) + steps.map(stepText).join('');
}

/** Fuzzes the emulator against the model. A failure comes back shrunk. */
export async function fuzzSelf(campaign: SelfCampaign): Promise<SelfResult> {
  const result: SelfResult = { steps: 0, runs: 0, visits: new Map() };
  const count = (reader: Reader): void => {
    result.steps++;
    for (const name of [
      partsOf(reader).firmware.port.name,
      ...Object.values(partsOf(reader).firmware.controller.snapshot.value),
    ])
      result.visits.set(name, (result.visits.get(name) ?? 0) + 1);
  };
  const property = fc.property(episodes(campaign.interface && [campaign.interface]), (episode) =>
    playEpisode(episode, campaign.prepare, count),
  );
  while (result.steps < campaign.steps && result.runs < campaign.runs) {
    const numRuns = Math.min(BATCH, campaign.runs - result.runs);
    const details = fc.check(property, { seed: (campaign.seed + 7919 * result.runs) | 0, numRuns, unbiased: true });
    result.runs += details.numRuns;
    const [episode] = details.counterexample ?? [];
    if (episode) {
      const scenario = episodeScenario(episode, campaign.prepare);
      return { ...result, failure: { message: reasonOf(details.errorInstance), episode, scenario } };
    }
    campaign.onProgress?.(result.steps);
    // Lets the process handle Ctrl+C.
    await new Promise(setImmediate);
  }
  return result;
}
