import { bodyOf } from '../../protocol/commands/frames.ts';
import { describeCommand, explainReply, withoutKeys } from '../../protocol/parse/messages.ts';
import type { Exchange } from '../firmware/firmware.ts';
import type { Dispatcher } from './dispatcher.ts';

export type LineEvent =
  | { type: 'command'; message: string; bytes: Buffer; reply: Buffer }
  | { type: 'junk'; message: string; bytes: Buffer }
  | { type: 'line' | 'fault' | 'power' | 'host' | 'error'; message: string };

/** The reader's dispatcher, as far as the line uses it. */
export type LineDispatcher = Omit<Dispatcher<LineEvent>, 'on'>;

const JUNK_SHOWN_BYTES = 64;

export function commandEvent(framed: Buffer, { command, reply, why }: Exchange): LineEvent {
  const answer = reply.length === 0 ? 'no reply' : explainReply(reply, 0, bodyOf(framed)).summary;
  const message = `${describeCommand(command)} → ${answer}${why ? `: ${why}` : ''}`;
  return { type: 'command', message, bytes: withoutKeys(framed), reply };
}

export function junkEvent(bytes: Buffer, message: string): LineEvent {
  const shown = withoutKeys(bytes.subarray(0, 2 * JUNK_SHOWN_BYTES)).subarray(0, JUNK_SHOWN_BYTES);
  return { type: 'junk', message, bytes: shown };
}
