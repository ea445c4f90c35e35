import { JIS_SENTINEL } from '../card/encoding.ts';
import { emptySwipe, type FoundSwipe, moveFields, PROOF, type Problem } from './decoded.ts';
import { hasValidEnvelope, readSecureFrame, secureFrameSize } from './secure-frame.ts';
import { oneField, type Source, sourceOf } from './source.ts';

/** Reads a binary or a typed frame. A keyboard types the sentinels of JIS II as Backspace, and the checks cover them as they were. */
export function readFrame(source: Source, start: number, width: 1 | 2): FoundSwipe {
  const found = readSecureFrame(source, start, width);
  const typed = width === 1 || found.proof === PROOF.checked ? '' : source.text.slice(start, found.end);
  const copy = typed.replace(/\x08([ -~]{1,69})\x08/, `${JIS_SENTINEL}$1${JIS_SENTINEL}`);
  if (copy === typed) return found;
  const { item, proof } = readSecureFrame(sourceOf(copy, source), 0, 2);
  moveFields(item, start);
  return { ...found, item, proof };
}

export const LOST_FIRST_KEY: Problem = {
  code: 'lost-first-key',
  message: 'The frame starts with 2, not 02: its first keystroke was lost.',
};

/** Names a typed frame that lacks only its first key, which its checks prove. A POS cannot use it, so it has no tracks. */
export function readWithoutFirstKey(source: Source, start: number): FoundSwipe | undefined {
  const { input, text } = source;
  if (text[start] !== '2' || !hasValidEnvelope(input, start - 1, 2)) return undefined;
  const end = start - 1 + secureFrameSize(input, start - 1, 2);
  const { item, proof } = readSecureFrame(sourceOf(`0${text.slice(start, end)}`, { explain: false }), 0, 2);
  if (proof !== PROOF.checked) return undefined;
  const fields = oneField(source, start, end, 'frame', 'A typed frame without its first character');
  return { item: { ...emptySwipe(item.format, fields), problem: LOST_FIRST_KEY }, start, end, proof };
}
