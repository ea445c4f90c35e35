import { toHex } from '../../../protocol/bytes.ts';
import { counterOf } from '../../../protocol/security/ksn.ts';
import { plural, visible } from '../../../protocol/text.ts';
import { describe, type Trait } from './dimension.ts';
import { type Finding, mayBeTiming } from './expectations.ts';
import { failureText } from './failure-file.ts';
import type { Outcome } from './player.ts';
import { type Remedy, remedyFor } from './remedies.ts';
import { type Runner, Wedged } from './runner.ts';
import type { Setup } from './session.ts';
import { causesOf, cutShort, type Failed, play, SHORT, shrink } from './shrink.ts';
import { caseNamed } from './table.ts';
import type { Trial } from './trials.ts';
import { CROSSING } from './troubles.ts';

const MOST_FRAMES_SHOWN = 3;

export interface Diagnosis {
  outcome: Outcome;
  /** What is known of the cause, where no hard case is. */
  shape: 'replayed' | 'plain' | 'particular' | 'unrepeated' | 'wedged';
  causes: Trait[];
  remedy?: Remedy | undefined;
}

export interface Failure {
  /** A few words that tell it from the other failures of a campaign. */
  name: string;
  report: string;
  scenario: string;
}

const SHAPES: Record<Diagnosis['shape'], string> = {
  replayed: '',
  plain: 'It takes no hard case: it fails on plain cards.',
  particular: 'No single cause was found.',
  unrepeated:
    'No single cause was found: it did not fail again from a fresh start, so it hangs on timing. If the POS takes no card while it is busy, try --gap 500ms.',
  wedged: 'No single cause was found: the POS then took no card at all, and it cannot be started afresh.',
};

/** The cause may lie in the swipes before the one that showed it. */
function* suspectsIn(shift: Trial[], { habits, host }: Setup, { stalled, stuckAt }: Outcome): Generator<Trial> {
  const last = shift.at(-1) as Trial;
  yield last;
  if (stuckAt) yield [{ traits: [], salt: 0, counter: counterOf(stuckAt) }];
  if (shift.length > 1) yield shift.slice(-3).flat();
  // A field is expected only once the POS has reported it, so a card with every track goes first.
  if (shift.length > 1) yield [{ traits: [{ row: caseNamed('track-3'), value: 'xxxx' }], salt: -1 }, ...last];
  // A swipe can cross a command by chance. Staged, that happens every time.
  if (habits.routine.size > 0) yield [{ traits: [{ row: caseNamed('swipe-before-reply'), value: CROSSING }], salt: 0 }];
  if (shift.length > 3 && !stalled && !host.keepsRunning) yield shift.flat();
}

/** A failure stands only if it comes with all the time that the user allows. That also puts its cause back. */
async function confirmed(runner: Runner, failed: Failed, causes: Trait[]): Promise<Diagnosis | undefined> {
  const outcome = await play(runner, failed, 'patient');
  if (!outcome.finding) return undefined;
  const unsure = !failed.general && mayBeTiming(outcome.finding) && failed.trial.length <= SHORT;
  if (unsure && !(await play(runner, failed, 'patient')).finding) return undefined;
  const plain = failed.general && failed.trial.every(({ traits }) => traits.length === 0);
  const remedy = await remedyFor(runner, { ...failed, outcome }, causes);
  return { outcome, shape: plain ? 'plain' : 'particular', causes, remedy };
}

async function examine(runner: Runner, failed: Failed): Promise<Diagnosis | 'hurried' | undefined> {
  const { rested } = failed.outcome;
  if (rested && failed.trial.length <= SHORT && !(await play(runner, failed, 'rested')).finding) return 'hurried';
  const [smallest = failed] = await shrink(runner, failed);
  const diagnosis = await confirmed(runner, smallest, await causesOf(runner, smallest));
  return diagnosis ?? (smallest === failed ? undefined : confirmed(runner, failed, []));
}

/** Makes a failure happen again, and finds its cause. Gives `hurried` where the POS only needs longer rests. */
export async function diagnose(
  runner: Runner,
  shift: Trial[],
  first: Outcome,
): Promise<Diagnosis | 'hurried' | undefined> {
  try {
    for (const trial of suspectsIn(shift, runner.setup, first)) {
      const outcome = await play(runner, { trial, general: false }, trial.length > SHORT ? 'search' : 'brief');
      const result = outcome.finding && (await examine(runner, cutShort({ trial, general: false, outcome })));
      if (result) return result;
    }
    return undefined;
  } catch (error) {
    if (error instanceof Wedged) return { outcome: first, shape: 'wedged', causes: [] };
    throw error;
  }
}

export function indented(text: string): string {
  return text
    .trimEnd()
    .split('\n')
    .map((line) => `  ${visible(line)}`)
    .join('\n');
}

export function shellWord(text: string): string {
  if (/^[\w./:=@+,-]+$/.test(text)) return text;
  return process.platform === 'win32' ? `"${text.replaceAll('"', '\\"')}"` : `'${text.replaceAll("'", "'\\''")}'`;
}

function causeLines({ causes, shape, remedy }: Diagnosis): string[] {
  const named = causes.map((trait) => `${describe(trait)} [${trait.row.name}]`).join(', and ');
  const setUp =
    remedy &&
    `This may be the set-up and no bug: it passes with ${visible(remedy.flags.map(shellWord).join(' '))}, which suits a POS that ${remedy.suits}.`;
  return [
    named ? `The cause: ${named}. It passes without that, and fails with it put back.` : SHAPES[shape],
    setUp ?? '',
  ];
}

export function failureOf(diagnosis: Diagnosis, { reader }: Setup): Failure {
  const { finding, ksn, steps, swipes, log } = diagnosis.outcome;
  const { message, kind, field } = finding as Finding;
  const frames = [...swipes.entries()]
    .slice(-MOST_FRAMES_SHOWN)
    .map(([index, { show }]) => `${swipes.length > 1 ? `Frame ${index + 1}` : 'The frame'}:\n  ${show()}`);
  const lines = [
    `The POS failed with ${plural(swipes.length, 'swipe')}: ${visible(message)}`,
    ...causeLines(diagnosis),
    ...frames,
    log && `It said:\n${indented(log)}`,
  ];
  return {
    name:
      [...new Set(diagnosis.causes.map(({ row }) => row.name))].join('+') || [kind, field].filter(Boolean).join('-'),
    report: lines.filter(Boolean).join('\n'),
    scenario: failureText(message, { ...reader, ...(ksn && { ksn: toHex(ksn) }) }, steps),
  };
}
