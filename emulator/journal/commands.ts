import { ACK, hexByte, KEYBOARD_NAK, NAK, toHex } from '../../protocol/bytes.ts';
import type { Command } from '../../protocol/commands/command.ts';
import { bodyOf } from '../../protocol/commands/frames.ts';
import { COMMAND_NAMES, NAMED_COMMANDS } from '../../protocol/host/commands.ts';
import { describeCommand, explainReply, withoutKeys } from '../../protocol/parse/messages.ts';
import { showValue } from '../../protocol/settings/assignments.ts';
import type { SettingName } from '../../protocol/settings/table.ts';
import { decodeValue, rangeOf, type SettingValue, settingWithId } from '../../protocol/settings/values.ts';
import type { CommandEntry } from './entries.ts';
import type { Folded } from './folded-list.ts';

export interface SentCommand {
  /** A scenario's name for it, such as `version` or `arm`, or else `set`, `get`, `challenge`, `activate`, `deactivate`, `load-key` or `unknown`. */
  name: string;
  /** Hex, with no framing and no spaces. A key is replaced by asterisks, which are 2A in hex. */
  body: string;
  /** What a `set` assigns, by name. */
  settings: Record<string, string | number>;
  /** `ack`, `nak`, `none`, or the status byte in hex. */
  result: string;
  /** How often it was repeated, alone or in turns with the commands beside it. */
  times: number;
}

const RENAMED: Partial<Record<Command['type'], string>> = { 'load-ksn': 'load-key', 'read-buffer': 'read' };
const RESULTS: Record<number, string> = { [ACK]: 'ack', [NAK]: 'nak', [KEYBOARD_NAK]: 'nak' };

export function commandName({ command, framed }: CommandEntry): string {
  if (command.type === 'malformed') return 'unknown';
  const named = COMMAND_NAMES.find((name) => NAMED_COMMANDS[name].equals(bodyOf(framed)));
  return named ?? RENAMED[command.type] ?? command.type;
}

/** The valid values that a command gives to stored settings. */
export function assignedBy({ command }: CommandEntry): Map<SettingName, SettingValue> {
  const values = new Map<SettingName, SettingValue>();
  for (const { id, data } of command.type === 'set' ? command.blocks : []) {
    const name = settingWithId(id);
    const value = name && decodeValue(name, data);
    if (name && value !== undefined) values.set(name, value);
  }
  return values;
}

export function sentCommand({ item, times }: Pick<Folded<CommandEntry>, 'item' | 'times'>): SentCommand {
  const [status] = item.reply;
  const settings = [...assignedBy(item)].map(([name, value]) => [
    name,
    rangeOf(name).kind === 'number' ? value : showValue(name, value),
  ]);
  return {
    name: commandName(item),
    body: toHex(bodyOf(withoutKeys(item.framed))),
    settings: Object.fromEntries(settings),
    result: status === undefined ? 'none' : (RESULTS[status] ?? hexByte(status)),
    times,
  };
}

/** A command and its answer in words, with no key. */
export function describeExchange({ command, framed, reply, why }: CommandEntry): string {
  const answer = reply.length === 0 ? 'no reply' : explainReply(reply, 0, bodyOf(framed)).summary;
  return `${describeCommand(command)} → ${answer}${why ? `: ${why}` : ''}`;
}
