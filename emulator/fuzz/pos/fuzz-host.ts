import * as z from 'zod';
import { SecureMagError } from '../../../protocol/errors.ts';
import { isKeyboard } from '../../../protocol/interfaces.ts';
import { fields, parseWith, whole, word } from '../../../protocol/schema.ts';
import { plural, visible } from '../../../protocol/text.ts';
import { writeResult } from '../../files/result-file.ts';
import { loadScenario } from '../../files/scenario-files.ts';
import { checkOptions, type ReaderOptions } from '../../reader/options.ts';
import { EmulatedReader } from '../../reader/reader.ts';
import { Campaign, type Listener, type Verdict } from './campaign.ts';
import { failureText, trialOf } from './failure-file.ts';
import { Runner } from './runner.ts';
import { TrialSource } from './trial-source.ts';
import type { Variety } from './trials.ts';
import { type FuzzOptions, type FuzzSummary, type HostUnderTest, TROUBLES } from './types.ts';

const USUAL = { runs: 1000, timeoutMs: 1500, idleMs: 1500 };
const MOST_FRAMES_SHOWN = 3;

const optionsSchema = fields({
  reader: z.unknown().optional(),
  runs: whole(1, 1e9).optional(),
  seed: whole(-Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER).optional(),
  cards: word(['bank', 'any']).optional(),
  faults: z.union([z.boolean(), word(['all'])]).optional(),
  dialogue: z.union([z.boolean(), z.array(word(TROUBLES))]).optional(),
  timeoutMs: whole(10, 600_000).optional(),
  idleMs: whole(10, 60_000).optional(),
  out: z.string().min(1).optional(),
  replay: z.string().min(1).optional(),
});

export interface FuzzResult extends FuzzSummary {
  /** Whether the program sends commands after its opening ones. */
  drivesReader: boolean;
  failure?: { report: string; scenario: string };
}

function refuse(cause: string, fix: string): never {
  throw new SecureMagError('BAD_OPTION', cause, fix);
}

function varietyOf(host: HostUnderTest, options: ReaderOptions, given: Omit<FuzzOptions, 'reader'>): Variety {
  const { cards = 'bank', faults = false, dialogue = false } = given;
  if (options.state !== undefined || options.clock === 'manual')
    refuse('The fuzzer keeps no state file and needs the real clock', 'Leave that option out.');
  const { level, interface: name } = new EmulatedReader(options).status();
  if (level === 0) refuse('This reader would send no swipes', 'Use level 1 to 4.');
  if (faults && level < 3) refuse('Clear output has no check that would show damage', 'Use faults at level 3 or 4.');
  const [keyboard, typedAt] = [isKeyboard(name), host.swipe !== undefined];
  if (typedAt && !keyboard) refuse(`A reader on ${name} does not type`, 'Use the interface usb-keyboard or ps2.');
  if (typedAt && dialogue) refuse('A program that is typed at has no dialogue with the reader', 'Leave dialogue out.');
  const asked = dialogue === true ? TROUBLES : dialogue || [];
  return { cards, faults, troubles: asked.filter((each) => each !== 'last-key' || level >= 3), keyboard, typedAt };
}

export function indented(text: string): string {
  return text
    .trimEnd()
    .split('\n')
    .map((line) => `  ${visible(line)}`)
    .join('\n');
}

function failureOf({ outcome, causes, plain, reproduced }: NonNullable<Verdict['failure']>, reader: ReaderOptions) {
  const { finding, ksn, steps, frames, log } = outcome;
  const message = finding?.message as string;
  const lines = [`The program failed with ${plural(frames.length, 'swipe')}: ${visible(message)}`];
  if (causes.length > 0) lines.push(`The hard ${causes.length > 1 ? 'cases' : 'case'} left: ${causes.join('; ')}.`);
  else if (plain) lines.push('No hard case is left: it fails on a plain card.');
  if (!reproduced) lines.push('It did not fail again from a fresh start, so the cause is timing or a long history.');
  if (outcome.recovered && (finding?.kind === 'lost' || finding?.kind === 'stuck'))
    lines.push('If it only needs longer to recover, allow it more idle time (--idle, or idleMs).');
  for (const [index, show] of [...frames.entries()].slice(-MOST_FRAMES_SHOWN))
    lines.push(`${frames.length > 1 ? `Frame ${index + 1}` : 'The frame'}:\n  ${show()}`);
  if (log) lines.push(`It said:\n${indented(log)}`);
  const scenario = failureText(message, { ...reader, ...(ksn && { ksn }) }, steps);
  return { report: lines.join('\n'), scenario };
}

/** Fuzzes a program until it fails or the runs are done, or plays a saved failure to it. */
export async function runFuzz(
  host: HostUnderTest,
  given: FuzzOptions,
  listener: Partial<Listener>,
): Promise<FuzzResult> {
  if (typeof host?.start !== 'function' || typeof host.observe !== 'function')
    refuse('The host has no start or no observe function', 'Give { start, observe, stop }.');
  const options = parseWith(optionsSchema, given, 'BAD_OPTION', 'The set of fuzz options');
  const { runs = USUAL.runs, timeoutMs = USUAL.timeoutMs, idleMs = USUAL.idleMs } = options;
  const saved = options.replay === undefined ? undefined : loadScenario(options.replay);
  const asked = checkOptions(options.reader ?? {});
  const seed = saved?.reader.seed ?? options.seed ?? asked.seed ?? Math.floor(Math.random() * 2 ** 31);
  const reader: ReaderOptions = saved
    ? { ...host.reader, level: 1, ...saved.reader, clock: 'real' }
    : { level: 3, pacing: 'instant', ...host.reader, ...asked, seed };
  const variety = varietyOf(host, reader, saved ? {} : options);

  const warnings: string[] = [];
  const onWarning = (message: string): void => {
    warnings.push(message);
    listener.onWarning?.(message);
  };
  const runner = new Runner(host, reader, { timeoutMs, idleMs }, onWarning);
  const campaign = new Campaign(runner, { ...listener, onWarning });
  const trial = saved && trialOf(saved);
  const work = trial ? campaign.replay(trial) : campaign.search(new TrialSource(variety, reader, runs, seed), runs);
  const verdict = await work.finally(() => runner.close());
  return {
    seed,
    runs: verdict.runs,
    swipes: verdict.coverage.swipes,
    checked: [...verdict.checked].sort(),
    covered: Object.fromEntries(verdict.coverage.counts),
    warnings,
    drivesReader: runner.habits.routine.size > 0,
    ...(verdict.failure && { failure: failureOf(verdict.failure, reader) }),
  };
}

/** Fuzzes a POS from inside a test. It rejects with the shrunk failure, its cause and its frames. */
export async function fuzzHost<Pos>(host: HostUnderTest<Pos>, options: FuzzOptions = {}): Promise<FuzzSummary> {
  const onWarning = (message: string): void => console.warn(visible(message));
  const { failure, drivesReader: _, ...summary } = await runFuzz(host, options, { onWarning });
  if (!failure) return summary;
  const saves = options.out !== undefined && options.replay === undefined;
  if (saves) writeResult(options.out as string, failure.scenario);
  const again = saves
    ? `Play it again with the option replay: ${JSON.stringify(options.out)}`
    : indented(failure.scenario);
  throw new Error(`${failure.report}\nThe seed was ${summary.seed}.\n${again}`);
}
