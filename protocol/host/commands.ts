import { ACK, byteAt, ETX, KEYBOARD_NAK, NAK, parseHex, STX } from '../bytes.ts';
import { ANY_TRACK } from '../card/selection.ts';
import { ARM, block, bodyOf, COMMAND, DISARM, hasGoodLrc } from '../commands/frames.ts';
import { isKeyMessage, keyRequestBody } from '../commands/key-loading.ts';
import { type Assignments, parseAssignments } from '../settings/assignments.ts';
import { FUNCTIONS, SETTINGS, type SettingName } from '../settings/table.ts';
import { encodeValue } from '../settings/values.ts';
import { findWord } from '../spelling.ts';

/** The bodies of the commands that take no argument. */
export const NAMED_COMMANDS = {
  copyright: Buffer.of(COMMAND.copyright),
  version: Buffer.of(COMMAND.version),
  firmware: Buffer.of(COMMAND.get, FUNCTIONS.firmwareVersion.id),
  'key-status': keyRequestBody({ type: 'key-status' }),
  reset: Buffer.of(COMMAND.reset),
  standard: Buffer.of(COMMAND.posMode, 1, 0x30),
  opos: Buffer.of(COMMAND.posMode, 1, 0x31),
  jpos: Buffer.of(COMMAND.posMode, 1, 0x32),
  arm: Buffer.of(COMMAND.arm, 1, ARM),
  disarm: Buffer.of(COMMAND.arm, 1, DISARM),
  read: Buffer.of(COMMAND.readBuffer, 1, ANY_TRACK),
  review: Buffer.of(COMMAND.get, FUNCTIONS.reviewAll.id),
  defaults: Buffer.of(COMMAND.set, FUNCTIONS.defaults.id),
  level: Buffer.of(COMMAND.get, FUNCTIONS.securityLevel.id),
  ksn: Buffer.of(COMMAND.get, FUNCTIONS.ksn.id),
  status: Buffer.of(COMMAND.get, FUNCTIONS.authentication.id),
};
export const COMMAND_NAMES = Object.keys(NAMED_COMMANDS) as (keyof typeof NAMED_COMMANDS)[];

/** From a command's name, or its hex. A whole frame, as the manual prints them, gives its body: no command is 02. */
export function commandBody(command: string): Buffer {
  const name = findWord(command, COMMAND_NAMES);
  const bytes = name ? NAMED_COMMANDS[name] : parseHex(command);
  return bytes[0] === STX && bytes.at(-2) === ETX && hasGoodLrc(bytes) ? bodyOf(bytes) : bytes;
}

export function setCommand(assignments: Assignments): Buffer {
  const blocks = Object.entries(parseAssignments(assignments)).map(([name, value]) =>
    block(SETTINGS[name as SettingName].id, encodeValue(name as SettingName, value)),
  );
  return Buffer.concat([Buffer.of(COMMAND.set), ...blocks]);
}

const CHALLENGE_REPLY_BYTES = 30;
const ANSWERED_WITH_DATA: number[] = [
  COMMAND.copyright,
  COMMAND.version,
  COMMAND.keyLoading,
  COMMAND.readBuffer,
  COMMAND.get,
];

function hasFrame(body: Buffer, [status, next = STX]: Buffer): boolean {
  if (status === ACK) return ANSWERED_WITH_DATA.includes(byteAt(body, 0));
  // A key message that was damaged on its way gets a bare NAK.
  return (status === NAK || status === KEYBOARD_NAK) && isKeyMessage(body) && next === STX;
}

/** The length of the reply to a command body, or undefined until all of it is here. An 03 in data is not ETX. */
export function replyLength(body: Buffer, received: Buffer): number | undefined {
  if (received.length === 0) return undefined;
  if (!hasFrame(body, received)) return 1;
  const isText = body[0] === COMMAND.get ? body[1] === FUNCTIONS.firmwareVersion.id : body[0] !== COMMAND.readBuffer;
  let etx = 2;
  if (isText) etx = received.includes(ETX) ? received.indexOf(ETX) : received.length;
  else if (body[0] === COMMAND.readBuffer) etx = 4 + 256 * byteAt(received, 2) + byteAt(received, 3);
  else if (body[1] === FUNCTIONS.challenge.id) etx = CHALLENGE_REPLY_BYTES - 2;
  else while (etx < received.length && received[etx] !== ETX) etx += 2 + byteAt(received, etx + 1);
  return etx + 2 <= received.length ? etx + 2 : undefined;
}
