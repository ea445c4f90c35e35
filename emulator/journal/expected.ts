import { spacedHex, tryHex } from '../../protocol/bytes.ts';
import { bodyOf, hasGoodLrc } from '../../protocol/commands/frames.ts';
import { COMMAND_NAMES, commandBody, NAMED_COMMANDS } from '../../protocol/host/commands.ts';
import { checkValue, jsonOf, mistake, type Option, option } from '../../protocol/options.ts';
import { type Assignments, parseAssignments, showValue } from '../../protocol/settings/assignments.ts';
import { ASSIGNMENTS } from '../../protocol/settings/option.ts';
import type { SettingName } from '../../protocol/settings/table.ts';
import type { SettingValue } from '../../protocol/settings/values.ts';
import { didYouMean, findWord } from '../../protocol/spelling.ts';
import { quote, shorten } from '../../protocol/text.ts';
import { assignedBy, commandName, sentCommand } from './commands.ts';
import type { CommandEntry } from './entries.ts';
import { unfolded } from './folded-list.ts';
import type { Journal } from './journal.ts';

/** A command's name, the start of its body in hex, or the settings that it assigns. */
export type ExpectedCommand = string | { set: Assignments };

/** One thing that a command must do. A `set` has one for each setting, since a POS may send them apart. */
interface Need {
  text: string;
  isMetBy(entry: CommandEntry): boolean;
  /** Higher for a command that is more like the one that is wanted, and 0 for one that is nothing like it. */
  likeness(entry: CommandEntry): number;
}

const NAMES = [...COMMAND_NAMES, 'set', 'get', 'challenge', 'activate', 'deactivate', 'load-key', 'unknown'];
const MOST_EXPECTED = 100;
const SHOWN_AT_EACH_END = 15;

const WORDS = option.text(1, 4096);
const SET = option.fields({ set: ASSIGNMENTS });
const COMMAND = option.custom({ anyOf: [jsonOf(WORDS), jsonOf(SET)] }, (given): ExpectedCommand => {
  if (typeof given === 'object') {
    const { set = {} } = SET.read(given);
    if (Object.keys(parseAssignments(set)).length > 0) return { set };
    throw mistake('names no setting', 'Write { set: { prePan: 6 } }.');
  }
  const text = WORDS.read(given);
  if (findWord(text, NAMES) || tryHex(text)?.length) return text;
  throw mistake(`cannot be ${quote(text)}, which is neither a command's name nor hex`, didYouMean(text, NAMES));
});
const LIST = option.list(COMMAND, MOST_EXPECTED);

/** One command alone need not be in a list. */
export const EXPECTED_COMMANDS: Option<readonly ExpectedCommand[]> = option.custom(
  { anyOf: [LIST.json, COMMAND.json] },
  (given) => {
    const commands = LIST.read(Array.isArray(given) ? given : [given]);
    if (commands.length === 0) throw mistake('is empty, so it would check nothing', 'Name at least one command.');
    return commands;
  },
  'what the POS must have sent, in this order: names, the start of a body in hex, or { set: { prePan: 6 } }',
);

export function checkExpected(given: unknown): readonly ExpectedCommand[] {
  return checkValue(EXPECTED_COMMANDS, given, 'The list of commands');
}

function sharedStart(wanted: Buffer, { framed }: CommandEntry): number {
  const differs = wanted.findIndex((byte, index) => byte !== bodyOf(framed)[index]);
  return differs < 0 ? wanted.length : differs;
}

function settingNeed([key, value]: [string, SettingValue]): Need {
  const name = key as SettingName;
  return {
    text: `set ${name} = ${showValue(name, value)}`,
    isMetBy: (entry) => assignedBy(entry).get(name) === value,
    likeness: (entry) => Number(entry.command.type === 'set') + Number(assignedBy(entry).has(name)),
  };
}

function needsOf(expected: ExpectedCommand): Need[] {
  if (typeof expected === 'object') return Object.entries(parseAssignments(expected.set)).map(settingNeed);
  const name = findWord(expected, NAMES);
  const start = name && !(name in NAMED_COMMANDS) ? Buffer.of() : commandBody(expected);
  const isIntact = ({ command, framed }: CommandEntry): boolean => command.type !== 'malformed' || hasGoodLrc(framed);
  const isMetBy = (entry: CommandEntry): boolean =>
    name ? commandName(entry) === name : isIntact(entry) && sharedStart(start, entry) === start.length;
  return [{ text: name ?? spacedHex(start), isMetBy, likeness: (entry) => sharedStart(start, entry) }];
}

function summary(item: CommandEntry, times = 1): string {
  const { name, body, settings, result } = sentCommand({ item, times });
  const assigned = Object.entries(settings).map(([setting, value]) => ` ${setting} = ${value}`);
  const why = name === 'unknown' ? `, since ${item.why}` : '';
  return `${name}${assigned.join(',')} (${shorten(body, 60)}) → ${result}${why}${times > 1 ? `, ${times} times` : ''}`;
}

function nearestMiss(need: Need, sent: CommandEntry[]): string[] {
  if (sent.some(need.isMetBy)) return ['The nearest miss: it was sent, but earlier than that, or less often.'];
  const [nearest] = sent.toSorted((left, right) => need.likeness(right) - need.likeness(left));
  return nearest && need.likeness(nearest) > 0 ? [`The nearest miss: ${summary(nearest)}`] : [];
}

function listOfSent({ commands: { rows: commands } }: Journal): string[] {
  if (commands.length === 0) return ["It has sent no command at all. The test's own commands do not count"];
  const lines = commands.map(({ item, times }) => `  ${summary(item, times)}`);
  const hidden = lines.length - 2 * SHOWN_AT_EACH_END;
  if (hidden > 1) lines.splice(SHOWN_AT_EACH_END, hidden, `  … ${hidden} more`);
  const isCut = commands.some(({ skipped }) => skipped > 0);
  return [`It sent${isCut ? ' so many that only the first and the last were kept and searched' : ''}:`, ...lines];
}

/** Gives the first need that the commands leave unmet, and the index of its command among those expected. */
function firstUnmet(sent: CommandEntry[], expected: readonly ExpectedCommand[]): [Need, number] | undefined {
  let next = 0;
  for (const [index, command] of expected.entries()) {
    const from = next;
    for (const need of needsOf(command)) {
      const found = sent.findIndex((entry, at) => at >= from && need.isMetBy(entry));
      if (found < 0) return [need, index];
      next = Math.max(next, found + 1);
    }
  }
  return undefined;
}

export function wasSent(journal: Journal, expected: readonly ExpectedCommand[]): boolean {
  return !firstUnmet(unfolded(journal.commands.rows, expected.length), expected);
}

/** Undefined if the POS has sent these commands in this order. Otherwise it shows what was sent, and the nearest miss. */
export function whyNotSent(journal: Journal, expected: readonly ExpectedCommand[]): string | undefined {
  const sent = unfolded(journal.commands.rows, expected.length);
  const [need, index = 0] = firstUnmet(sent, expected) ?? [];
  if (!need) return undefined;
  const before = expected[index - 1];
  const after = before === undefined ? '' : ` after ${needsOf(before).map(({ text }) => `"${text}"`)}`;
  const cause = `The POS has not sent "${need.text}"${after}.`;
  return [cause, ...nearestMiss(need, sent), ...listOfSent(journal)].join('\n');
}
