import { ETX, fromHex, STX } from '../../../protocol/bytes.ts';
import { COMMAND, frame } from '../../../protocol/commands/frames.ts';
import { readBlocks } from '../../../protocol/commands/grammar.ts';
import { SecureMagError } from '../../../protocol/errors.ts';
import { commandBody, NAMED_COMMANDS, setCommand } from '../../../protocol/host/commands.ts';
import { FUNCTIONS, SETTINGS } from '../../../protocol/settings/table.ts';
import { type Scenario, type Step, unrolled } from '../../files/formats/scenario.ts';

const CHANGES: Record<number, string> = {
  [SETTINGS.cipher.id]: 'sets the cipher, which turns encryption on',
  [SETTINGS.keyManagement.id]: 'changes the key management',
  [SETTINGS.pinKey.id]: 'sets the PIN key flag',
  [FUNCTIONS.desKey.id]: 'writes a key',
  [FUNCTIONS.aesKey.id]: 'writes a key',
  [FUNCTIONS.securityLevel.id]: 'sets the security level',
  [FUNCTIONS.activate.id]: 'authenticates, which leads to level 4',
};
const EMULATOR_ONLY = ['fault', 'direct', 'locks', 'rts', 'ksn', 'stage', 'play'];
const KEY_STATUS = frame(NAMED_COMMANDS['key-status']).subarray(0, -1);

function bytesOf({ kind, value }: Step): Buffer {
  if (kind === 'inject') return frame(Buffer.of(COMMAND.keyLoading));
  if (kind === 'authenticate') return frame(Buffer.of(COMMAND.set, FUNCTIONS.activate.id, 0));
  if (kind === 'set' || kind === 'command') return frame(kind === 'set' ? setCommand(value) : commandBody(value));
  return fromHex(kind === 'send' ? value : '');
}

/** Real firmware may frame bytes otherwise than we do, so any STX is taken as a start, whatever the LRC. */
function changeAt(bytes: Buffer, start: number): string | undefined {
  const rest = bytes.subarray(start, start + 2048);
  if (rest[1] === COMMAND.keyLoading)
    return rest.subarray(0, KEY_STATUS.length).equals(KEY_STATUS) ? undefined : 'loads a key';
  if (rest[1] !== COMMAND.set) return undefined;
  const { blocks, stop } = readBlocks(rest, 2, rest.length);
  const ids = [...blocks.map(({ id }) => id), rest[stop] ?? ETX];
  return CHANGES[ids.find((id) => id === ETX || id in CHANGES) ?? ETX];
}

/** Refuses, before a byte is sent, a scenario that a real reader cannot play or cannot come back from. */
export function assertFitForHardware(scenario: Scenario, allowIrreversible: boolean): void {
  // Twice round each repeat shows a frame that is put together across its end.
  const steps = [...unrolled(scenario.steps, 2)];
  const emulatorOnly = steps.find(({ kind }) => EMULATOR_ONLY.includes(kind));
  if (emulatorOnly) {
    const cause = `${scenario.file}:${emulatorOnly.line}: a real reader cannot play a "${emulatorOnly.kind}" step`;
    throw new SecureMagError('BAD_SCENARIO', cause, 'Run it without --against.');
  }
  if (allowIrreversible) return;
  const parts = steps.map(bytesOf);
  const all = Buffer.concat(parts);
  let offset = 0;
  for (const [index, part] of parts.entries()) {
    for (let start = part.indexOf(STX); start >= 0; start = part.indexOf(STX, start + 1)) {
      const change = changeAt(all, offset + start);
      if (!change) continue;
      const cause = `${scenario.file}:${steps[index]?.line}: this step ${change}, and a real reader never comes back from that`;
      throw new SecureMagError('FORBIDDEN', cause, 'Nothing was sent. If you mean it, add --allow-irreversible.');
    }
    offset += part.length;
  }
}
