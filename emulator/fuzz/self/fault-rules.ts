import { ACK, fromHex, NO_BYTES, spacedHex } from '../../../protocol/bytes.ts';
import { frame } from '../../../protocol/commands/frames.ts';
import { NAMED_COMMANDS } from '../../../protocol/host/commands.ts';
import type { Fault } from '../../faults/fault-options.ts';
import type { Reader } from '../../reader/types.ts';
import type { MoveOf } from './moves.ts';
import type { Probe } from './probe.ts';
import type { Transcript } from './transcript.ts';

/** Each fault, and what it makes of the reply to a command, which it keeps the reader from carrying out. */
const FAULTS: Record<MoveOf<'fault'>['fault'], [fault: Fault, reply: Buffer]> = {
  ignore: [{ type: 'ignore' }, Buffer.of(ACK)],
  reply: [{ type: 'reply', bytes: '16' }, fromHex('16')],
  hang: [{ type: 'hang', on: 'reply' }, NO_BYTES],
};

/** Lets `after` commands pass and sends one into the fault. The caller checks that the reader has not changed. */
export function playFault(move: MoveOf<'fault'>, reader: Reader, probe: Probe, transcript: Transcript): void {
  const add = (fault: Fault): void => {
    transcript.add({ fault });
    reader.addFault(fault);
  };
  const expectReply = (body: Buffer, owed: Buffer): void => {
    probe.write(frame(body));
    const reply = Buffer.concat(probe.replies.splice(0));
    const rule = `under the ${move.fault} fault, the reply to ${spacedHex(body)} must be ${spacedHex(owed) || 'none'}`;
    transcript.require(reply.equals(owed), rule, { expect: owed.length > 0 ? owed : 'silence' });
    transcript.saw(reply);
  };
  const level = probe.get(0x7e);
  // With keepChecks, one changed bit of the level changes the same bit of the LRC.
  add({ type: 'flip', on: 'reply', field: 'clear', bit: 3, keepChecks: true, count: 1 });
  expectReply(NAMED_COMMANDS.level, Buffer.from(level.map((byte, at) => (at === 4 || at === 6 ? byte ^ 8 : byte))));

  const [fault, reply] = FAULTS[move.fault];
  add({ ...fault, after: move.after, count: 1 });
  for (let passed = 0; passed < move.after; passed++) expectReply(NAMED_COMMANDS.level, level);
  expectReply(NAMED_COMMANDS[move.command], reply);
  if (move.fault !== 'hang') return;
  transcript.add({ swipe: 'visa' });
  transcript.require(!reader.swipe('visa').sent, 'a reader that hangs must send nothing', { expect: 'silence' });
  expectReply(NAMED_COMMANDS.level, NO_BYTES);
  transcript.add({ power: 'cycle' });
  reader.powerCycle();
}
