import { latin1 } from '../../protocol/bytes.ts';
import type { DecodedSwipe, Problem } from '../../protocol/parse/decoded.ts';
import { LONGEST_FRAMING } from '../../protocol/parse/gaps.ts';
import { matchAt } from '../../protocol/parse/source.ts';
import { REPORT_BYTES } from '../../protocol/wire/hid-reports.ts';
import { CaptureDecoder } from './capture.ts';
import { type Candidate, isEncoded } from './find/candidates.ts';
import { offsetOf, type View } from './unwrap/view.ts';

export interface LoggedSwipe {
  /** The message without the log's wrapping. Null where the log has no message, such as for cipher text alone. */
  bytes: Buffer | null;
  /** Whether the swipe has a problem that no key would mend. The log may then lack some of it. */
  damaged: boolean;
  /** Why the bytes may not be exactly what the reader sent. */
  doubt: string | null;
}

type Message = Omit<LoggedSwipe, 'damaged'>;

/** These are the log's own doing, so the POS never got such bytes. */
const LOG_DAMAGE: (Problem['code'] | undefined)[] = ['cut-log', 'read-as-text', 'collapsed-spaces'];

const DOUBTS = {
  framing: 'What stands beside the swipe is left out, though it may be a preamble or a postamble.',
  lineEnds: 'The log does not show what ends each track, so a carriage return is used.',
};

/** Text output in hex or base64. A word that holds one swipe is all the reader's, with its preamble and postamble. */
function spelledOutput({ start, end, view, span }: Candidate, { text }: View): Message {
  const before = /[\w+/-]*$/.exec(text.slice(Math.max(span[0] - 4 * LONGEST_FRAMING, 0), span[0]))?.[0] ?? '';
  const after = matchAt(/[\w+/-]*/y, text, span[1]) ?? '';
  const word = view.text.slice(offsetOf(view, span[0] - before.length), offsetOf(view, span[1] + after.length));
  const logged = view.text.slice(start, end);
  const rest = word.replace(logged, '');
  const isWord = !/\s/.test(text.slice(...span)) && rest.length <= LONGEST_FRAMING && !rest.includes('?');
  const beside = view.text.charAt(start - 1) + view.text.charAt(end);
  return { bytes: latin1(isWord ? word : logged), doubt: isWord || !/[!-~]/.test(beside) ? null : DOUBTS.framing };
}

/** Text output that the log has as text, with its own line breaks, escapes or labels between and after the tracks. */
function plainOutput({ start, end, view }: Candidate, { fields, format }: DecodedSwipe, offset: number): Message {
  const logged = view.text.slice(start, end);
  const framed = fields.some(({ name, value }) => name.endsWith('amble') && /^[^\sa-z"']+$/.test(value));
  // Only the reader ends a line with a carriage return alone.
  if (format !== 'standard' || /[\r\x03]$/.test(logged))
    return { bytes: latin1(logged), doubt: framed ? DOUBTS.framing : null };
  const parts = fields.filter(({ name }) => /^(track|separator)/.test(name));
  const text = `${parts.map((part) => (part.name === 'separator' ? '\r' : logged.slice(part.start - offset, part.end - offset))).join('')}\r`;
  const withLineEnd = view.text.slice(start, end + 2).replaceAll('\\r', '\r');
  return { bytes: latin1(text), doubt: withLineEnd.startsWith(text) ? null : DOUBTS.lineEnds };
}

function messageOf(candidate: Candidate, swipe: DecodedSwipe, start: number, capture: View): Message {
  const { format, fields, problem } = swipe;
  const { view } = candidate;
  const logged = view.text.slice(candidate.start, candidate.end);
  if (format === 'bare' || format === 'unknown' || LOG_DAMAGE.includes(problem?.code))
    return { bytes: null, doubt: problem?.message ?? 'This is cipher text alone, with no frame around it.' };
  // The reply to 51 has four bytes before the swipe, and two after it.
  if (fields[0]?.name === 'status') return { bytes: latin1(logged.slice(4, -2)), doubt: null };
  if (format === 'hid' && !problem) {
    const name = fields.some((field) => field.name === 'output length') ? 'usb-hid' : 'usb-hid-magtek';
    return { bytes: latin1(logged.padEnd(REPORT_BYTES[name], '\0')), doubt: null };
  }
  if (format !== 'standard' && logged[0] !== '0') return { bytes: latin1(logged), doubt: null };
  return isEncoded(candidate) ? spelledOutput(candidate, capture) : plainOutput(candidate, swipe, start);
}

/** The bytes of each swipe in a log, so that they can be sent again. No key is needed. */
export function capturedSwipes(input: Uint8Array | string): LoggedSwipe[] {
  const decoder = new CaptureDecoder({}, { explain: true });
  return [...decoder.push(input), ...decoder.end()].flatMap(({ found, capture }) =>
    found.flatMap(({ item: swipe, start, candidate }) => {
      if (swipe.kind !== 'swipe' || !candidate) return [];
      const { bytes, doubt } = messageOf(candidate, swipe, start, capture);
      const flaw = swipe.problem?.code === 'wrong-key' ? undefined : swipe.problem;
      const unsure = swipe.warnings.find(({ code }) => /joined-lines|leftover|ambiguous/.test(code));
      return { bytes, damaged: Boolean(flaw), doubt: (flaw ?? unsure)?.message ?? doubt };
    }),
  );
}
