import { toHex } from '../../protocol/bytes.ts';
import type { TrackError } from '../../protocol/card/track-decoder.ts';
import { SILENCES, type Silence } from '../firmware/silences.ts';
import type { CardOutcome } from '../firmware/swipe.ts';

export type TrackOutcome = 'good' | 'absent' | TrackError;

/** One key going down or coming up. */
export interface KeyStroke {
  /** The physical key, as `KeyboardEvent.code` names it: `Digit5`, `ShiftLeft`. */
  code: string;
  /** What it means in the reader's layout, as `KeyboardEvent.key` names it: `%`, `Shift`, `Enter`. */
  key: string;
  down: boolean;
  /** Milliseconds from the start of the swipe, at the real reader's pace. */
  ms: number;
}

export interface SwipeResult {
  sent: boolean;
  /** What goes on the wire, faults included. Empty where nothing is sent. */
  bytes: Buffer;
  /** Why nothing is sent. */
  reason: Silence | null;
  message: string;
  /** The KSN that encrypted this swipe. */
  ksn: string | null;
  /** How each track decoded. */
  tracks: TrackOutcome[];
  /** Null where the reader ignored the card. */
  led: 'green' | 'red' | null;
  beeps: number;
  /** How many hosts were on the line. With none, nobody received the swipe. */
  hosts: number;
  /** On a keyboard interface: what a host with the reader's layout sees typed. Enter is `\r`. */
  text?: string;
  /** On a keyboard interface: every press and release. */
  keys?: KeyStroke[];
}

export function swipeResult(outcome: CardOutcome, bytes: Buffer, hosts: number): SwipeResult {
  const reason = outcome.reason ?? (bytes.length === 0 ? 'no-data' : null);
  const ksn = outcome.ksn ? toHex(outcome.ksn) : null;
  const unkeyed = outcome.output?.played ? 'as they were captured' : 'without encryption';
  const encryption = ksn ? `under KSN ${ksn}` : unkeyed;
  return {
    sent: reason === null,
    bytes,
    reason,
    message: reason ? SILENCES[reason] : `Sent ${bytes.length} bytes ${encryption}.`,
    ksn,
    tracks: outcome.read.tracks.map((track) => (track.status === 'failed' ? track.error : track.status)),
    led: outcome.led,
    beeps: outcome.beeps,
    hosts,
  };
}
