import { byteAt, ETX, NO_BYTES } from '../bytes.ts';
import { MAC_BYTES, type MacRule } from '../security/mac.ts';
import { FUNCTIONS, SETTINGS } from '../settings/table.ts';
import { isLegalLength, settingWithId } from '../settings/values.ts';
import { COMMAND, hasGoodLrc } from './frames.ts';

export interface Block {
  id: number;
  data: Buffer;
  /** Where the block starts in the bytes that it was read from. */
  start: number;
}

/** Reads whole function blocks from `start` up to `end`, and says where it stopped. */
export function readBlocks(bytes: Buffer, start: number, end: number): { blocks: Block[]; stop: number } {
  const blocks: Block[] = [];
  let stop = start;
  while (stop < end) {
    const id = byteAt(bytes, stop);
    const bare = id === FUNCTIONS.defaults.id;
    const next = bare ? stop + 1 : stop + 2 + byteAt(bytes, stop + 1);
    if (next > end) break;
    blocks.push({ id, data: bare ? NO_BYTES : bytes.subarray(stop + 2, next), start: stop });
    stop = next;
  }
  return { blocks, stop };
}

const AUTHENTICATION_LENGTHS: Record<number, number[]> = {
  [FUNCTIONS.deactivateAlias.id]: [8],
  [FUNCTIONS.activate.id]: [8, 16],
  [FUNCTIONS.authentication.id]: [8],
};

export function isAuthenticationId(id: number): boolean {
  return id in AUTHENTICATION_LENGTHS;
}

// Manual 10.7 prints the length of `53 82` as 08 for both 8 and 16 bytes. These are the offsets of ETX in the two frames.
const SHORT_ACTIVATION_ETX = 12;
const LONG_ACTIVATION_ETX = 20;

function startsActivation(framed: Buffer): boolean {
  return framed[1] === COMMAND.set && framed[2] === FUNCTIONS.activate.id && framed[3] === 8;
}

/** The 16 bytes of a `53 82 08` that has a session ID after its answer. */
export function longActivation(framed: Buffer): Buffer | undefined {
  return startsActivation(framed) && framed.length === LONG_ACTIVATION_ETX + 2 ? framed.subarray(4, -2) : undefined;
}

/** Whether the host plainly finished a frame whose lengths promised more. */
export function looksFinished(bytes: Buffer): boolean {
  if (bytes.at(-2) === ETX && hasGoodLrc(bytes)) return true;
  // A wrong LRC after the 8 bytes of a `53 82 08` made the reader wait for 16.
  return startsActivation(bytes) && bytes[SHORT_ACTIVATION_ETX] === ETX && bytes.length > SHORT_ACTIVATION_ETX + 1;
}

/** An unknown ID may have any length. */
export function isPossibleLength(id: number, length: number): boolean {
  const name = settingWithId(id);
  if (name) return isLegalLength(name, length);
  if (id === FUNCTIONS.sessionId.id) return length === 8;
  return AUTHENTICATION_LENGTHS[id]?.includes(length) ?? true;
}

/** Where the grammar wants ETX, and whether the length byte that says so is one that the command can have. */
function expectedEnd(bytes: Buffer): { at: number; possible: boolean } {
  const [, command, first = 0, second = 0] = bytes;
  if (command === COMMAND.posMode || command === COMMAND.arm || command === COMMAND.readBuffer) {
    return { at: 3 + first, possible: first === 1 };
  }
  if (command !== COMMAND.get) return { at: 2, possible: true };
  return first === FUNCTIONS.challenge.id ? { at: 4 + second, possible: second === 2 } : { at: 3, possible: false };
}

/** Whether an 03 after this ID is a length and not ETX. Only a formula, or a text of two characters, has that length. */
function takesLengthOf3(id: number, next: number): boolean {
  const name = settingWithId(id);
  return next === 2 || (name !== undefined && SETTINGS[name].range.kind === 'bytes');
}

/**
 * A MAC is four arbitrary bytes, so it can look like ETX or like the start of another block. This looks for the right
 * MAC after each of the last blocks. It gives whether the frame ends here, or undefined where it cannot tell.
 */
function endsAfterMac(bytes: Buffer, blockEnds: number[], macRule: NonNullable<MacRule>): boolean | undefined {
  const etx = bytes.length - 2;
  const goodLrc = hasGoodLrc(bytes);
  for (const blockEnd of blockEnds.filter((at) => at >= etx - MAC_BYTES && at > 2)) {
    const sent = bytes.subarray(blockEnd, blockEnd + MAC_BYTES);
    const right = macRule(bytes.subarray(1, blockEnd)).subarray(0, sent.length).equals(sent);
    if (blockEnd === etx - MAC_BYTES && (right || goodLrc)) return true;
    if (right) return false;
  }
  return goodLrc ? undefined : false;
}

function endsSetCommand(bytes: Buffer, etx: number, macRule: MacRule): boolean {
  // An encrypted session ID may start with 03, so only a right LRC ends the frame after 8 bytes.
  if (startsActivation(bytes) && etx <= LONG_ACTIVATION_ETX)
    return etx === LONG_ACTIVATION_ETX || (etx === SHORT_ACTIVATION_ETX && hasGoodLrc(bytes));
  const { blocks, stop } = readBlocks(bytes, 2, etx);
  if (macRule && !isAuthenticationId(byteAt(bytes, 2))) {
    const ends = endsAfterMac(bytes, [...blocks.map(({ start }) => start), stop], macRule);
    if (ends !== undefined) return ends;
  }
  if (stop === etx) return true;
  const lacksLength = stop + 1 === etx && !takesLengthOf3(byteAt(bytes, stop), byteAt(bytes, etx + 1));
  const impossible =
    lacksLength ||
    !isPossibleLength(byteAt(bytes, stop), byteAt(bytes, stop + 1)) ||
    blocks.some(({ id, data }) => !isPossibleLength(id, data.length));
  return impossible && hasGoodLrc(bytes);
}

/**
 * Whether a frame that starts with STX ends here. An 03 is ETX only where the command's own lengths put it. Once
 * a length is impossible it cannot be trusted, and the first ETX with a matching LRC ends the frame.
 */
export function endsFrame(bytes: Buffer, macRule?: MacRule): boolean {
  const etx = bytes.length - 2;
  if (etx < 1 || bytes[etx] !== ETX) return false;
  if (etx === 1) return true;
  if (bytes[1] === COMMAND.set) return endsSetCommand(bytes, etx, macRule);
  const { at, possible } = expectedEnd(bytes);
  return etx >= at || (!possible && hasGoodLrc(bytes));
}
