import { latin1, toHex } from '../../../protocol/bytes.ts';
import { emptySwipe, type FoundSwipe, moveFields, PROOF } from '../../../protocol/parse/decoded.ts';
import { BLOCK_BYTES } from '../../../protocol/security/cipher-names.ts';
import { KSN_BYTES } from '../../../protocol/security/ksn.ts';
import { readCipherText } from '../read/bare-cipher.ts';
import { offsetOf, type View } from '../unwrap/view.ts';
import { DECRYPTION_COST } from './bare-search.ts';
import type { Candidate } from './candidates.ts';
import type { Window } from './window.ts';

// A frame that lost its start has no header and cannot be checked, but it still ends in its KSN, two checks and ETX.
// The key of that KSN shows whether some bytes are such an end.

const ETX_AT_END = /(?<=[\s\S]{21})\x03(?![^\0\x02\r\n])/g;
const LONGEST_HEADER_BYTES = 10;
const ENDING_BYTES = KSN_BYTES + 3;
/** Longer than any frame. */
const LONGEST_FRAME_BYTES = 720;
/** The masked tracks that stand before the hex of a typed frame. */
const TYPED_TRACKS = /[!-_][ -_]{0,280}\?.?$/;

const LOST_START = 'This is the end of an encrypted frame whose start is missing.';

/** Decrypts from each place where the cipher text could start: after a readable track, or within the first block. */
function decrypted(rest: string, ksn: Buffer, { scanning, frameEnds }: Window): FoundSwipe | undefined {
  const afterTracks = [...rest.matchAll(/[?\x7f]/g)].flatMap(({ index }) => [index + 1, index + 2]);
  // Blocks, hashes and a serial number all have even sizes.
  const isEven = (at: number): boolean => (rest.length - ENDING_BYTES - at) % 2 === 0;
  let partly: FoundSwipe | undefined;
  for (const start of [...afterTracks, ...Array(BLOCK_BYTES.aes).keys()].filter(isEven)) {
    frameEnds.read(DECRYPTION_COST);
    const { item, proof } = readCipherText(rest.slice(start), ksn, scanning.keys, scanning.explain);
    moveFields(item, start);
    if (proof === PROOF.checked) return { item, start, end: rest.length, proof };
    if (item.cipher) partly ??= { item, start, end: rest.length, proof };
  }
  return partly;
}

/** Damaged tracks and doubtful items may be parts of the frame. Any other item is a message of its own. */
function isMessage({ item, proof }: Candidate): boolean {
  if (item.kind === 'swipe' && item.format === 'standard' && item.problem) return false;
  return proof > PROOF.doubtful || (item.kind === 'swipe' && /bad-layout|caps-lock/.test(item.problem?.code ?? ''));
}

function frameEndAt(view: View, end: number, known: readonly Candidate[], window: Window): Candidate[] {
  const [last] = view.span(end - 1, end);
  const sound = known.filter(isMessage);
  const before = sound.findLast(({ span }) => span[0] <= last)?.span[1] ?? window.from;
  const start = Math.max(offsetOf(view, before), end - LONGEST_FRAME_BYTES);
  const rest = view.text.slice(start, end);
  if (rest.length < ENDING_BYTES + BLOCK_BYTES.tdes) return [];
  const ksn = latin1(rest.slice(-ENDING_BYTES, -3));
  const found = decrypted(rest, ksn, window);
  const reader = toHex(ksn).slice(0, 14);
  if (!found && !sound.some(({ item }) => item.kind === 'swipe' && item.ksn?.startsWith(reader))) return [];
  const { item = emptySwipe('unknown'), proof = PROOF.likely } = found ?? {};
  const outcome = proof === PROOF.checked ? ' Its cipher text was decrypted with the KSN at its end.' : '';
  const problem = { code: 'cut-frame', message: LOST_START + outcome } as const;
  Object.assign(item, { format: 'unknown', ksn: toHex(ksn), problem });
  moveFields(item, start);
  // Only a header and readable tracks come before the cipher text. Anything more belongs to another message.
  const readable = rest.slice(0, found?.start ?? 0).search(/[ -\x7f]*$/);
  const first = start + (readable > LONGEST_HEADER_BYTES ? readable : 0);
  const span = view.span(first, end);
  if (view.encoding)
    span[0] -= TYPED_TRACKS.exec(window.capture.text.slice(Math.max(span[0] - 300, before), span[0]))?.[0].length ?? 0;
  if (found) window.frameEnds.restore();
  return [{ item, start: first, end, proof, view, span, score: span[1] - span[0] }];
}

/** Finds the encrypted frames that lost their start, and decrypts those whose cipher text is whole. */
export function findFrameEnds(views: readonly View[], known: readonly Candidate[], window: Window): Candidate[] {
  return views.flatMap((view) =>
    [...view.text.matchAll(ETX_AT_END)].flatMap(({ index }) =>
      window.frameEnds.spent ? [] : frameEndAt(view, index + 1, known, window),
    ),
  );
}
