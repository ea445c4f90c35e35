import { fromHex } from '../../../protocol/bytes.ts';
import { bankTrack } from '../../../protocol/parse/card.ts';
import { MASK_WITHOUT_FRAME, noteTerminator } from '../../../protocol/parse/clear-swipe.ts';
import type { DecodedSwipe, FoundSwipe, Problem } from '../../../protocol/parse/decoded.ts';
import { FieldCursor, matchAt, type Source } from '../../../protocol/parse/source.ts';
import { type PrintedTrack, READER_MASK } from '../../../protocol/parse/tracks.ts';
import { readCipherText } from './bare-cipher.ts';

/** After its masked tracks, a MagTek reader types a status and then fields of hex, each after a bar. */
const MAGTEK_FIELDS = /\|[\dA-F]{4}(?=[|\dA-F]{0,16}\|[\dA-F]{16})(?:\|[\dA-F]{0,256}){1,14}/iy;

const OTHER_MASK =
  /^%B(?:[\d -]{0,9}([*#X])\1{2}[\d *#X-]*\^|[\d ]{12,22}\^(?:[^^]*\^\d{0,7}([*#X])\2{3,}\?|[^^]*\*{4}))/;
/** A logger may put a word or some dots in the place of the number. */
const REDACTED = /^%B(?:\d{0,8}(?:[[<(][A-Z _]+[\]>)]|\.{3,}|REDACTED|MASKED|HIDDEN)\d{0,4})\^.*\^/;
/** MagTek's readers hide the middle of the number with zeros, but for one digit that keeps the Luhn check right. */
const ZERO_MASK = /^\d{4,6}(?=\d{9,})0*[1-9]?0*\d{4}$/;
const MASK_LABEL = /(?<!un)mask[\w. ]{0,16}\W{1,6}$/i;
const BEFORE_MAGTEK_FIELDS = new RegExp(`(?:[%;+][^?]{0,104}\\?){0,2}${MAGTEK_FIELDS.source}`, 'iy');

/** Whether a track that a stripe could hold is nevertheless a masked copy. `before` is the text that leads up to it. */
export function looksMasked({ text: track, end }: PrintedTrack, before: string, { text }: Source): boolean {
  if (OTHER_MASK.test(track) || REDACTED.test(track) || matchAt(BEFORE_MAGTEK_FIELDS, text, end)) return true;
  const fields = /^.{5,12}000/.test(track) ? bankTrack(track) : undefined;
  // No card has the service code 000.
  return !!fields && (/^\d{4}0{3,}$/.test(fields.rest) || MASK_LABEL.test(before)) && ZERO_MASK.test(fields.number);
}

/** Why a swipe has only masked tracks. */
export function maskProblem({ masked }: DecodedSwipe): Problem {
  const first = masked.find(Boolean) ?? '';
  if (READER_MASK.test(first)) {
    const advice = 'To decrypt the rest, give its key, or give its cipher text alone with --ksn.';
    return { code: 'cut-frame', message: `${MASK_WITHOUT_FRAME.message} ${advice}` };
  }
  const message =
    bankTrack(first) && !/([*#Xx\x1a])\1/.test(first)
      ? 'These tracks look masked with zeros, as a MagTek reader masks them, so the card number is not the true one.'
      : 'These tracks were masked by a reader or a program. The hidden characters cannot be recovered.';
  return { code: 'masked', message };
}

/** Names a MagTek swipe. Its cipher text is DUKPT too, so the tracks are given if the key happens to fit. */
export function readMagtekFields(source: Source, found: FoundSwipe): void {
  const { input, text, keys, explain } = source;
  const fields = matchAt(MAGTEK_FIELDS, text, found.end);
  if (!fields) return;
  const { item: swipe } = found;
  const cursor = new FieldCursor(input, found.end, explain);
  cursor.text('MagTek fields', 'other', fields.length, 'The cipher text, the KSN and more');
  noteTerminator(cursor, source);
  swipe.fields.push(...cursor.fields);
  found.end = cursor.position;
  const message =
    'This swipe is from a MagTek reader, not a SecureMag. Its tracks are masked, and its format is not decoded in full.';
  swipe.problem = { code: 'other-model', message };
  const values = fields.split('|').slice(2);
  swipe.ksn = values.findLast((value) => value.length === 20)?.toUpperCase() ?? null;
  if (!swipe.ksn || !keys) return;
  const cipherText = fromHex(values.slice(0, 3).join('')).toString('latin1');
  const { item } = readCipherText(cipherText, fromHex(swipe.ksn), keys, false);
  if (!item.problem) Object.assign(swipe, { clear: item.clear, cipher: item.cipher, keyVariant: item.keyVariant });
}
