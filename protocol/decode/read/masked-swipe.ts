import { fromHex } from '../../bytes.ts';
import { bankTrack } from '../check/card.ts';
import type { DecodedSwipe, FieldCursor, Problem } from '../decoded.ts';
import { readCipherText } from './bare-cipher.ts';
import { matchAt, type Source } from './source.ts';
import { READER_MASK } from './tracks.ts';

/** After its masked tracks, a MagTek reader types a status and then fields of hex, each after a bar. */
const MAGTEK_FIELDS = /\|[\dA-F]{4}(?=[|\dA-F]{0,16}\|[\dA-F]{16})(?:\|[\dA-F]{0,256}){1,14}/iy;

const PROBLEMS = {
  magtek: {
    code: 'other-model',
    message:
      'This swipe is from a MagTek reader, not a SecureMag. Its tracks are masked, and its format is not decoded in full.',
  },
  frame: {
    code: 'cut-frame',
    message: 'This is the masked track of an encrypted swipe, without the start of its frame.',
  },
  zeros: {
    code: 'masked',
    message:
      'These tracks look masked with zeros, as a MagTek reader masks them, so the card number is not the true one.',
  },
  other: {
    code: 'masked',
    message: 'These tracks were masked by a reader or a program. The hidden characters cannot be recovered.',
  },
} as const;

export function magtekFieldsAt({ text, repair }: Source, position: number): string | undefined {
  return repair ? matchAt(MAGTEK_FIELDS, text, position) : undefined;
}

/** Why a swipe has only masked tracks. */
export function maskProblem({ masked }: DecodedSwipe): Problem {
  const first = masked.find(Boolean) ?? '';
  if (READER_MASK.test(first)) return PROBLEMS.frame;
  return bankTrack(first) && !/([*#Xx\x1a])\1/.test(first) ? PROBLEMS.zeros : PROBLEMS.other;
}

/** Names a MagTek swipe. Its cipher text is DUKPT too, so the tracks are given if the key happens to fit. */
export function readMagtekFields({ keys }: Source, cursor: FieldCursor, swipe: DecodedSwipe, fields: string): void {
  cursor.text('MagTek fields', 'other', fields.length, 'The cipher text, the KSN and more');
  swipe.problem = PROBLEMS.magtek;
  const values = fields.split('|').slice(2);
  swipe.ksn = values.findLast((value) => value.length === 20)?.toUpperCase() ?? null;
  if (!swipe.ksn || !keys) return;
  const cipherText = fromHex(values.slice(0, 3).join('')).toString('latin1');
  const { item } = readCipherText(cipherText, fromHex(swipe.ksn), keys, false);
  if (!item.problem) Object.assign(swipe, { clear: item.clear, cipher: item.cipher, keyVariant: item.keyVariant });
}
