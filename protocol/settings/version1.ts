import { ACK, byteAt, ETX, hexByte, STX, tryHex, xorOf } from '../bytes.ts';
import { COMMAND } from '../commands/frames.ts';
import { readBlocks } from '../commands/grammar.ts';
import { LONGEST_FRAME } from '../commands/parser.ts';
import { findWord } from '../spelling.ts';
import { FUNCTION_ID } from './assignments.ts';
import { SETTINGS } from './table.ts';
import { rangeOf, settingWithId } from './values.ts';

/** What the values of settings 24 and 5D, from hex 30 up, mean in version 1 of the state file and of scenarios. */
const MEANINGS = {
  layout: ['us', 'uk', 'de', 'fr', 'es', 'jp'],
  hexCase: ['upper', 'lower'],
};
const FIRST_VALUE = 0x30;
/** Values of 24 that version 1 left spare. They typed as US. */
const SPARE_LAYOUTS = [0x36, 0x37, 0x38, 0x39];

/**
 * The value that now means what a version 1 value did. With `keepSpare`, a spare layout keeps its number, since
 * a person who wrote that number took it from the vendor's table.
 */
function valueFromVersion1(id: number, value: number, keepSpare = false): number {
  const name = settingWithId(id);
  if (name !== 'layout' && name !== 'hexCase') return value;
  if (name === 'layout' && SPARE_LAYOUTS.includes(value)) return keepSpare ? value : SETTINGS.layout.initial;
  const range = rangeOf(name);
  const meaning = MEANINGS[name][value - FIRST_VALUE];
  return (range.kind === 'choice' && [...range.labels].find(([, label]) => label === meaning)?.[0]) || value;
}

/** Renumbers the values that are given as numbers: `'24': '32'` and `layout: '0x32'`. Names need nothing. */
export function assignmentsFromVersion1<Value>(
  assignments: Record<string, Value>,
  keepSpare = false,
): Record<string, Value | string> {
  const migrate = (key: string, given: Value): Value | string => {
    const digits = FUNCTION_ID.exec(key.trim())?.[1];
    const name = findWord(key, ['layout', 'hexCase']);
    const id = digits ? Number.parseInt(digits, 16) : name && /^\s*0x/i.test(String(given)) && SETTINGS[name].id;
    const [value, ...more] = tryHex(String(given)) ?? [];
    if (!id || value === undefined || more.length > 0) return given;
    const now = valueFromVersion1(id, value, keepSpare);
    return now === value ? given : `${digits ? '' : '0x'}${hexByte(now)}`;
  };
  return Object.fromEntries(Object.entries(assignments).map(([key, given]) => [key, migrate(key, given)]));
}

/** Renumbers, in place, the blocks of the frame at `stx`, if it is a whole one with a right LRC. */
function renumberFrame(bytes: Buffer, stx: number, firstBlock: number): void {
  const { blocks, stop } = readBlocks(bytes, firstBlock, Math.min(bytes.length, stx + LONGEST_FRAME));
  const etx = blocks.find(({ id }) => id === ETX)?.start ?? stop;
  if (bytes[etx] !== ETX || etx + 2 > bytes.length || xorOf(bytes, stx, etx + 2) !== 0) return;
  for (const { id, data, start } of blocks) {
    if (start < etx && data.length === 1) data[0] = valueFromVersion1(id, byteAt(data, 0));
  }
  bytes[etx + 1] = xorOf(bytes, stx, etx + 1);
}

/** One direction of a version 1 recording, with its `53` commands or its replies to `52` renumbered. Lengths stay. */
export function trafficFromVersion1(traffic: Buffer): Buffer {
  const bytes = Buffer.from(traffic);
  for (let stx = bytes.indexOf(STX); stx >= 0; stx = bytes.indexOf(STX, stx + 1)) {
    if (bytes[stx + 1] === COMMAND.set) renumberFrame(bytes, stx, stx + 2);
    else if (bytes[stx - 1] === ACK) renumberFrame(bytes, stx, stx + 1);
  }
  return bytes;
}
