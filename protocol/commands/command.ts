import { byteAt, ETX, hexByte, NAK, NOT_BUFFERED, STX, xorOf } from '../bytes.ts';
import { ANY_TRACK, LAST_SELECTION } from '../card/selection.ts';
import { MAC_BYTES, type MacRule } from '../security/mac.ts';
import { FUNCTIONS } from '../settings/table.ts';
import { decodeValue } from '../settings/values.ts';
import { ARM, bodyOf, COMMAND, DISARM } from './frames.ts';
import { type Block, isAuthenticationId, isPossibleLength, longActivation, readBlocks } from './grammar.ts';
import { isKeyMessage, type KeyRequest, parseKeyRequest } from './key-loading.ts';

export type Command =
  | { type: 'copyright' | 'version' | 'reset' | 'arm' | 'disarm' }
  | KeyRequest
  | { type: 'pos-mode'; mode: number }
  | { type: 'read-buffer'; selection: number }
  | { type: 'get'; id: number }
  | { type: 'set'; blocks: Block[] }
  | { type: 'challenge'; limit: number }
  | { type: 'activate' | 'deactivate'; answer: Buffer }
  /** Refused whatever state the reader is in. */
  | { type: 'malformed'; reply: number; why: string };

function malformed(why: string, reply = NAK): Command {
  return { type: 'malformed', reply, why };
}

function parseOneByte(body: Buffer): Command {
  const [code, length, value = 0] = body;
  if (body.length !== 3 || length !== 1) {
    return malformed('its length must be 1', code === COMMAND.readBuffer ? NOT_BUFFERED : NAK);
  }
  if (code === COMMAND.arm && value === ARM) return { type: 'arm' };
  if (code === COMMAND.arm && value === DISARM) return { type: 'disarm' };
  if (code === COMMAND.posMode && decodeValue('outputMode', body.subarray(2)) !== undefined)
    return { type: 'pos-mode', mode: value };
  if (code === COMMAND.readBuffer && value >= ANY_TRACK && value <= LAST_SELECTION)
    return { type: 'read-buffer', selection: value };
  return malformed(`${hexByte(value)} is not one of its values`);
}

function parseGet(body: Buffer): Command {
  const id = byteAt(body, 1);
  if (id !== FUNCTIONS.challenge.id)
    return body.length === 2 ? { type: 'get', id } : malformed('it takes one function ID');
  const whole = body.length === 5 && body[2] === 2;
  return whole ? { type: 'challenge', limit: body.readUInt16BE(3) } : malformed('its length must be 2');
}

function parseSet(body: Buffer, macRule: MacRule): Command {
  const authenticates = isAuthenticationId(byteAt(body, 1));
  const end = macRule && !authenticates ? body.length - MAC_BYTES : body.length;
  if (macRule && !authenticates && (end < 2 || !macRule(body.subarray(0, end)).equals(body.subarray(end)))) {
    return malformed('its MAC is missing or wrong');
  }
  const { blocks, stop } = readBlocks(body, 1, end);
  const [first] = blocks;
  if (!first || stop !== end) return malformed('its lengths do not add up to whole blocks');
  if (!authenticates) return { type: 'set', blocks };
  if (blocks.length > 1 || !isPossibleLength(first.id, first.data.length))
    return malformed('the answer has a wrong length');
  return { type: first.id === FUNCTIONS.activate.id ? 'activate' : 'deactivate', answer: first.data };
}

const BARE_COMMANDS = ['copyright', 'version', 'reset'] as const;

/** The key-loading commands printed in manual 7.3 leave STX out of their LRC. */
function hasRightLrc(framed: Buffer): boolean {
  const error = xorOf(framed);
  return error === 0 || (error === STX && framed[1] === COMMAND.keyLoading);
}

/** Whether a frame is a whole key message, whatever that holds. Its reply always has a frame too (manual 7.3). */
export function isKeyFrame(framed: Buffer): boolean {
  return framed.at(-2) === ETX && isKeyMessage(bodyOf(framed)) && hasRightLrc(framed);
}

export function parseCommand(framed: Buffer, macRule?: MacRule): Command {
  if (framed.at(-2) !== ETX) return malformed('it does not end in ETX and an LRC');
  if (!hasRightLrc(framed)) return malformed(`its LRC should be ${hexByte(xorOf(framed, 0, framed.length - 1))}`);
  const answer = longActivation(framed);
  if (answer) return { type: 'activate', answer };
  const body = bodyOf(framed);
  const code = byteAt(body, 0);
  switch (code) {
    case COMMAND.keyLoading:
      return parseKeyRequest(body) ?? malformed('its key message is not valid');
    case COMMAND.posMode:
    case COMMAND.arm:
    case COMMAND.readBuffer:
      return parseOneByte(body);
    case COMMAND.get:
      return parseGet(body);
    case COMMAND.set:
      return parseSet(body, macRule);
    default: {
      const type = BARE_COMMANDS.find((name) => COMMAND[name] === code);
      if (!type) return malformed(body.length === 0 ? 'it is empty' : `there is no command ${hexByte(code)}`);
      return body.length === 1 ? { type } : malformed('it takes no data');
    }
  }
}
