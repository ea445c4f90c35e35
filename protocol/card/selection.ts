import { perTrack, TRACK_INDEXES } from './encoding.ts';
import type { CardRead } from './head.ts';
import { ABSENT } from './track-decoder.ts';

export const ANY_TRACK = 0x30;
export const LAST_SELECTION = 0x39;

/** '1' to '7' are a bit for each required track. These three require nothing (manual 7.9.10). */
const OPTIONAL_TRACKS: Record<number, number> = { 48: 0b111, 56: 0b011, 57: 0b110 };

/** Keeps the selected tracks. Gives undefined where a required track is missing, and then nothing is sent. */
export function selectTracks(read: CardRead, selection: number): CardRead | undefined {
  if (selection === ANY_TRACK) return read;
  const optional = OPTIONAL_TRACKS[selection];
  const mask = optional ?? selection - ANY_TRACK;
  const selected = TRACK_INDEXES.filter((index) => mask & (1 << index));
  if (optional === undefined) {
    const statuses = selected.map((index) => read.tracks[index].status);
    // A lone required track that failed is still reported as failed.
    if (statuses.includes('absent') || (selected.length > 1 && statuses.includes('failed'))) return undefined;
  }
  return { type: read.type, tracks: perTrack((index) => (selected.includes(index) ? read.tracks[index] : ABSENT)) };
}
