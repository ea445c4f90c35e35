import { ACK, byteAt, ETX, hexByte, STATUS_WORDS, spacedHex, toHex } from '../bytes.ts';
import { type Command, parseCommand } from '../commands/command.ts';
import { COMMAND, hasGoodLrc } from '../commands/frames.ts';
import { type Block, readBlocks } from '../commands/grammar.ts';
import { describeKeyReply } from '../commands/key-loading.ts';
import { describeEditing } from '../editing/describe.ts';
import type { EditingSettings } from '../editing/formula.ts';
import { AUTHENTICATION_STATES, PRE_CONDITIONS } from '../security/challenges.ts';
import { KSN_BYTES } from '../security/ksn.ts';
import { showValue } from '../settings/assignments.ts';
import { FUNCTIONS } from '../settings/table.ts';
import { decodeValue, nameOfId, settingWithId } from '../settings/values.ts';
import { plural, shorten, visible } from '../text.ts';
import type { DecodedMessage, Problem } from './decoded.ts';
import { FieldCursor } from './source.ts';

const SECRET_IDS: number[] = [FUNCTIONS.desKey.id, FUNCTIONS.aesKey.id];

/** The data editing settings that earlier messages showed. A formula is explained with their help. */
type Seen = Partial<EditingSettings>;
/** A formula with all its rules fits in this. */
const LONGEST_SUMMARY = 600;

function describeValue({ id, data }: Block, seen: Seen): string {
  if (id === FUNCTIONS.securityLevel.id) return visible(data.toString('latin1'));
  if (id === FUNCTIONS.ksn.id) return toHex(data);
  if (id === FUNCTIONS.authentication.id && data.length === 2)
    return `${AUTHENTICATION_STATES[byteAt(data, 0)] ?? 'unknown'}, after ${PRE_CONDITIONS[byteAt(data, 1)] ?? 'unknown'}`;
  const name = settingWithId(id);
  const value = name && decodeValue(name, data);
  if (!name || value === undefined) return spacedHex(data);
  return describeEditing(name, value, seen) ?? (showValue(name, value) || '(empty)');
}

/** Describes the blocks of one message, and adds what they show to what was seen. */
function describeBlocks(blocks: readonly Block[], seen: Seen): string[] {
  for (const { id, data } of blocks) {
    const name = settingWithId(id);
    if (name === 'editAddedFields' || name === 'editSearch') seen[name] = String(decodeValue(name, data) ?? '');
  }
  const isShown = ({ id, data }: Block): boolean => data.length > 0 && !SECRET_IDS.includes(id);
  return blocks.map((block) => nameOfId(block.id) + (isShown(block) ? ` = ${describeValue(block, seen)}` : ''));
}

const COMMAND_WORDS = {
  copyright: 'get the copyright notice',
  version: 'get the version report',
  reset: 'reset',
  arm: 'arm to read',
  disarm: 'disarm',
  'key-status': 'get the key status',
  'load-key': 'load the initial key',
  'read-buffer': 'read the buffered swipe',
  activate: 'answer challenge 1 to activate',
  deactivate: 'answer challenge 2 to deactivate',
  malformed: 'a malformed command',
};

/** Never shows a key. */
export function describeCommand(command: Command, seen: Seen = {}): string {
  switch (command.type) {
    case 'load-ksn':
      return `load the KSN ${toHex(command.value)}`;
    case 'pos-mode':
      return `enter ${showValue('outputMode', command.mode)} mode`;
    case 'get':
      return `get ${nameOfId(command.id)}`;
    case 'set':
      return `set ${shorten(describeBlocks(command.blocks, seen).join(', '), LONGEST_SUMMARY)}`;
    case 'challenge':
      return `request authentication, to be answered within ${command.limit} s`;
    default:
      return COMMAND_WORDS[command.type];
  }
}

function noteBlocks(cursor: FieldCursor, blocks: Block[], seen: Seen): void {
  const meanings = describeBlocks(blocks, seen);
  for (const [index, found] of blocks.entries()) {
    cursor.byte('function ID', 'header', nameOfId(found.id));
    if (found.id === FUNCTIONS.defaults.id) continue;
    cursor.byte('length', 'header', plural(found.data.length, 'byte'));
    cursor.bytes('value', 'clear', found.data.length, meanings[index] as string);
  }
}

function noteEnding(cursor: FieldCursor, end: number): void {
  cursor.bytes('data', 'other', Math.max(end - 2 - cursor.position, 0), 'The rest of the frame');
  cursor.byte('ETX', 'framing', 'End of the frame');
  cursor.byte('LRC', 'check', 'XOR of STX to ETX');
}

/** Explains the command frame that runs from `start` to the end of `input`. */
export function explainCommand(input: Buffer, start = 0, seen: Seen = {}): DecodedMessage {
  const framed = input.subarray(start);
  const command = parseCommand(framed);
  const summary =
    command.type === 'malformed' ? `${COMMAND_WORDS.malformed}: ${command.why}` : describeCommand(command, seen);
  const cursor = new FieldCursor(input, start);
  cursor.byte('STX', 'framing', 'Start of the frame');
  cursor.byte('command', 'header', summary);
  if (command.type === 'set') noteBlocks(cursor, command.blocks, seen);
  if (command.type === 'get') cursor.byte('function ID', 'header', nameOfId(command.id));
  noteEnding(cursor, input.length);
  const code = hasGoodLrc(framed) ? 'bad-layout' : 'bad-lrc';
  const problem: Problem | null =
    command.type === 'malformed' ? { code, message: `The command is refused: ${command.why}.` } : null;
  return { kind: 'command', summary, fields: cursor.fields, problem };
}

function noteBuffer(cursor: FieldCursor, data: Buffer): string {
  const summary = data.length > 2 ? `a buffered swipe of ${data.length - 2} bytes` : 'the buffer is empty';
  cursor.bytes('length', 'header', 2, 'High byte first');
  cursor.bytes('swipe', 'other', data.length - 2, summary);
  return summary;
}

function noteChallenges(cursor: FieldCursor): string {
  const ksn = cursor.bytes('KSN', 'ksn', KSN_BYTES, 'Names the key of the challenges');
  cursor.bytes('challenge 1', 'cipher', 8, 'Answer it to activate');
  cursor.bytes('challenge 2', 'cipher', 8, 'Answer it to deactivate');
  return `two challenges under KSN ${toHex(ksn)}`;
}

/** Notes the fields of a reply's data, and gives their summary. */
function noteReplyData(cursor: FieldCursor, data: Buffer, asked: Buffer | undefined, seen: Seen): string {
  const text = data.toString('latin1');
  const challenged = asked ? asked[0] === COMMAND.get && asked[1] === FUNCTIONS.challenge.id : data.length === 26;
  // The reply to 51 starts with the length of its swipe.
  if (data.length >= 2 && data.readUInt16BE(0) === data.length - 2 && !(asked && challenged))
    return noteBuffer(cursor, data);
  if (/^FF.+\r\n$|^[ -~]{12,}$/.test(text)) {
    const summary = text.endsWith('\n') ? describeKeyReply(data) : text;
    cursor.text('text', 'clear', data.length, summary);
    return summary;
  }
  const { blocks, stop } = readBlocks(data, 0, data.length);
  if (challenged && (asked || stop !== data.length)) return noteChallenges(cursor);
  noteBlocks(cursor, blocks, seen);
  return blocks.length > 3 ? plural(blocks.length, 'setting') : describeBlocks(blocks, seen).join(', ');
}

/** Whether a NAK has the frame of a refused key load after it. A POS's own key message never starts with that status. */
export function isKeyRefusal(input: Buffer, start: number): boolean {
  return /^[\x15\xfd]\x02FF\/wEA/.test(input.toString('latin1', start, start + 8));
}

/** Explains the reply that runs from `start` to the end of `input`. The command's body, if known, settles doubts. */
export function explainReply(input: Buffer, start = 0, asked?: Buffer, seen: Seen = {}): DecodedMessage {
  const cursor = new FieldCursor(input, start);
  const words = STATUS_WORDS[byteAt(input, start)] ?? `status ${hexByte(byteAt(input, start))}`;
  const status = cursor.byte('status', 'header', words);
  const framed = input.subarray(start + 1);
  if (status === ACK ? framed.length === 0 : !isKeyRefusal(input, start))
    return { kind: 'reply', summary: words, fields: cursor.fields, problem: null };
  cursor.byte('STX', 'framing', 'Start of the frame');
  const summary = `${words}, ${noteReplyData(cursor, framed.subarray(1, -2), asked, seen)}`;
  noteEnding(cursor, input.length);
  let problem: Problem | null = null;
  if (framed.at(-2) !== ETX) problem = { code: 'cut-frame', message: 'The reply does not end in ETX and an LRC.' };
  else if (!hasGoodLrc(framed)) problem = { code: 'bad-lrc', message: "The reply's LRC is wrong: a byte is corrupt." };
  return { kind: 'reply', summary, fields: cursor.fields, problem };
}

/** Replaces whatever could be a key with asterisks: in a key load, whole or broken, and in a write to 56 or 57. */
export function withoutKeys(bytes: Buffer): Buffer {
  const safe = Buffer.from(bytes);
  if (bytes[1] === COMMAND.set) {
    const { blocks, stop } = readBlocks(bytes, 2, bytes.length);
    const secret = [...blocks.map((found) => found.start), stop].find((at) => SECRET_IDS.includes(byteAt(bytes, at)));
    if (secret !== undefined && secret + 2 < bytes.length) safe.fill('*', secret + 2);
  }
  const carriesKey = bytes[1] === COMMAND.keyLoading && !['load-ksn', 'key-status'].includes(parseCommand(bytes).type);
  if (carriesKey || bytes[1] !== COMMAND.keyLoading) {
    for (const run of bytes.toString('latin1').matchAll(carriesKey ? /(?<=FF)[\w+/=]+/g : /[\w+/=]{20,}/g)) {
      safe.fill('*', run.index, run.index + run[0].length);
    }
  }
  return safe;
}
