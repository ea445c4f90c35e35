import * as fc from 'fast-check';
import { reasonOf } from '../../../protocol/errors.ts';
import type { InterfaceName } from '../../../protocol/interfaces.ts';
import { visible } from '../../../protocol/text.ts';
import { createReader } from '../../files/create-reader.ts';
import { scenarioHead } from '../../files/formats/scenario-text.ts';
import { partsOf } from '../../reader/parts.ts';
import type { Reader } from '../../reader/types.ts';
import { Invariants } from './invariants.ts';
import { type Episode, episodes } from './moves.ts';

const BATCH = 10;

interface SelfCampaign {
  /** It ends when it has made this many steps or this many runs. */
  steps: number;
  runs: number;
  seed: number;
  interface?: InterfaceName | undefined;
  /** Sees each reader before its episode starts. */
  prepare?: Watcher;
  onProgress?: (steps: number) => void;
}

interface SelfResult {
  steps: number;
  runs: number;
  /** How many steps ended in each state of the machine, and on each interface. */
  visits: Map<string, number>;
  /** `scenario` is the text of a scenario file that fails while the rule is broken. */
  failure?: { message: string; episode: Episode; scenario: string };
}

type Watcher = (reader: Reader) => void;

/** A new reader for an episode, with the rules that it is held to. */
function begin({ moves: _moves, ...given }: Episode, prepare?: Watcher) {
  const options = { ...given, seed: 0 };
  const reader = createReader({ ...options, clock: 'manual' });
  prepare?.(reader);
  return { options, reader, invariants: new Invariants(reader, given) };
}

/** Throws at the first rule that is broken. */
export function playEpisode(episode: Episode, prepare?: Watcher, onStep?: Watcher): void {
  const { reader, invariants } = begin(episode, prepare);
  for (const move of episode.moves) {
    invariants.play(move);
    onStep?.(reader);
  }
}

export function episodeScenario(episode: Episode, prepare?: Watcher): string {
  const { options, invariants } = begin(episode, prepare);
  let about = 'The emulator kept every rule.';
  try {
    for (const move of episode.moves) invariants.play(move);
  } catch (error) {
    about = `The emulator broke a rule: ${visible(reasonOf(error).slice(0, 1000))}`;
  }
  return scenarioHead('An episode of the self-fuzzer', about, options) + invariants.probe.transcript;
}

/** Fuzzes the emulator against the model. A failure comes back shrunk. */
export async function fuzzSelf(campaign: SelfCampaign): Promise<SelfResult> {
  const result: SelfResult = { steps: 0, runs: 0, visits: new Map() };
  const count = (reader: Reader): void => {
    result.steps++;
    const { port, controller } = partsOf(reader).firmware;
    for (const name of [port.name, ...Object.values(controller.snapshot.value)])
      result.visits.set(name, (result.visits.get(name) ?? 0) + 1);
  };
  const play = (episode: Episode): void => playEpisode(episode, campaign.prepare, count);
  const property = fc.property(episodes(campaign.interface && [campaign.interface]), play);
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
