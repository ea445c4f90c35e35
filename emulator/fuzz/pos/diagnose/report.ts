// Puts a failure into words, and into the file that replays it.
import { toHex } from '../../../../protocol/bytes.ts';
import { plural, shorten, visible } from '../../../../protocol/text.ts';
import { accountOf } from '../cases/draft.ts';
import { describe } from '../cases/hard-case.ts';
import { failureText } from '../failure-file.ts';
import { type Finding, mayBeTiming } from '../judge/expectations.ts';
import { trackStates } from '../judge/truth.ts';
import type { MadeSwipe } from '../play/swiping.ts';
import type { Setup } from '../setup.ts';
import type { Diagnosis } from './diagnosis.ts';

const MOST_SWIPES_SHOWN = 3;
/** The longest line of dialogue that is shown. A challenge reply fits; swipes may be cut, since they are shown whole above. */
const LONGEST_LINE = 130;

export interface Failure {
  /** A few words for it, and what tells it from the other failures of a campaign. */
  name: string;
  identity: string;
  report: string;
  scenario: string;
  /** Where it was saved, or what was replayed. */
  file?: string | undefined;
}

const WITHOUT_CAUSE: Record<Diagnosis['otherwise'], string> = {
  replayed: '',
  plain: 'No hard case is needed: it fails on plain cards.',
  particular: 'No single cause was found.',
  'out of time':
    'The time was up before every cause and set-up was tried. Fuzz again with this seed and a longer --time.',
  unrepeated: 'No single cause was found: it did not fail again in experiments, so its replay may pass too.',
  unresponsive: 'No single cause was found: the POS then took no card at all, and it cannot be started afresh.',
};

export function indented(text: string): string {
  return text.trimEnd().replace(/[^\n]+/g, (line) => `  ${visible(line)}`);
}

/** Line ends and tabs stay as they are inside the quotes, so that the word can be pasted into a shell. */
export function shellWord(text: string): string {
  if (/^[\w./:=@+,-]+$/.test(text)) return text;
  const safe = text.replace(/[^\n\t]+/g, visible);
  return process.platform === 'win32' ? `"${safe.replaceAll('"', '\\"')}"` : `'${safe.replaceAll("'", "'\\''")}'`;
}

function causeLines({ causes = [], passingValue, otherwise, remedy }: Diagnosis): string[] {
  const named = causes.map((trait) => `${describe(trait)} [${trait.row.name}]`).join(', and ');
  const other = passingValue?.row.detail?.(passingValue.value);
  const flags = remedy?.flags.map(shellWord).join(' ');
  return [
    named ? `The cause: ${named}. It passes without that, and fails with it put back.` : WITHOUT_CAUSE[otherwise],
    other ? `It passes with another value (${other}), so the trigger is something that not every value has.` : '',
    remedy ? `This may be the set-up and no bug: it passes with ${flags}, which suits a POS that ${remedy.suits}.` : '',
  ];
}

/** What the experiments have left open. `first` is the finding that they began with. */
function doubtLines({ otherwise, outcome: { finding, pace, hurried } }: Diagnosis, first: Finding): string[] {
  const last = finding as Finding;
  const isLate = mayBeTiming(last);
  const isAlike = (isLate && mayBeTiming(first)) || (first.kind === last.kind && first.field === last.field);
  const wasHasty = isLate && (pace === 'brief' || (pace === 'search' && hurried));
  return [
    isAlike ? '' : `It first failed in another way, which may be another bug: ${visible(first.message)}`,
    isLate && otherwise === 'unrepeated' ? 'If the POS takes no card while it is busy, try --gap 500ms.' : '',
    wasHasty ? 'The fuzzer may have hurried the POS here. The replay gives it the whole of --timeout and --idle.' : '',
  ];
}

/** The plain words of a crash or a refusal, which are the same for one bug on any card. */
function symptomOf({ kind, message }: Finding, log: string): string {
  const complaint = kind === 'crash' && log.split('\n').findLast((line) => /error|exception|panic/i.test(line));
  return kind === 'crash' || kind === 'error' ? `${`${message} ${complaint}`.match(/\b[A-Za-z]*[a-z]{3}\b/g)}` : '';
}

function cardWords({ card, message, action, faults }: MadeSwipe): string {
  const { pan, name, expiry } = accountOf(card.track1, card.track2) ?? {};
  const states = message ? trackStates(message.swipe.read) : [];
  const words = [
    pan ? `card ${pan}` : 'not a bank card',
    name && `name ${JSON.stringify(name)}`,
    expiry && `expiry ${expiry}`,
    ...states.map((state, index) => state !== 'absent' && `track ${index + 1} ${state}`),
    action.draft.reverse && 'backwards',
    ...faults.map(({ type }) => `with the fault ${type}`),
  ];
  return words.filter(Boolean).join(', ');
}

export function failureOf(diagnosis: Diagnosis, { reader, oneReader, timeoutMs }: Setup, first: Finding): Failure {
  const { finding, ksn, steps, swipes, log, traffic } = diagnosis.outcome;
  const { message, kind, field } = finding as Finding;
  const title = (index: number): string => (swipes.length > 1 ? `Swipe ${index + 1}` : 'The swipe');
  const cards = swipes.map((swipe, index) => `${title(index)}: ${cardWords(swipe)}\n  ${swipe.show()}`);
  const dialogue = traffic.map((line) => shorten(line, LONGEST_LINE)).join('\n');
  const lines = [
    `The POS failed with ${plural(swipes.length, 'swipe')}: ${visible(message)}`,
    ...causeLines(diagnosis),
    ...doubtLines(diagnosis, first),
    ...cards.slice(-MOST_SWIPES_SHOWN),
    dialogue && `The dialogue ended:\n${indented(dialogue)}`,
    log && `It said:\n${indented(log)}`,
  ];
  // The second report may come late, so a replay must listen for it.
  const played = kind === 'twice' ? [...steps, { wait: `${timeoutMs}ms` }] : steps;
  const causes = [...new Set(diagnosis.causes?.map(({ row }) => row.name))].join('+');
  const name = causes || [kind, field].filter(Boolean).join('-');
  return {
    name,
    identity: causes || `${name} ${symptomOf(finding as Finding, log)}`,
    report: lines.filter(Boolean).join('\n'),
    scenario: failureText(message, { ...reader, ...(ksn && { ksn: toHex(ksn) }) }, oneReader, played),
  };
}
