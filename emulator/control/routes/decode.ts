import * as z from 'zod';
import { fromHex, toHex, tryHex } from '../../../protocol/bytes.ts';
import { option, requiring } from '../../../protocol/options.ts';
import { PROBLEM_CODES, WARNING_CODES } from '../../../protocol/parse/decoded.ts';
import { keyCodingOf, typingsOf } from '../../../protocol/parse/keystrokes.ts';
import { explainCommand, explainReply } from '../../../protocol/parse/messages.ts';
import { parseWire } from '../../../protocol/parse/stream.ts';
import { CIPHERS } from '../../../protocol/security/ciphers.ts';
import { decodeCapture } from '../../decoder/decode.ts';
import { DECODE_OPTIONS, type DecodeOptions } from '../../decoder/options.ts';
import { cardAnswer, fieldAnswer } from '../answers.ts';
import { BODY_LIMIT_BYTES, type Router } from '../routing.ts';

const tracks = z.array(z.string().nullable()).optional();

const decodingAnswer = z.object({
  content: z.string().describe('In hex, the unwrapped bytes or typed characters that the offsets count in'),
  typed: z.string().nullable(),
  keys: z.array(z.object({ bytes: z.string(), text: z.string() })).describe('The reports or scan codes of each key'),
  items: z.array(
    z.object({
      kind: z.enum(['swipe', 'command', 'reply', 'junk']),
      summary: z.string().optional(),
      card: cardAnswer.nullish(),
      jis: z.string().nullish(),
      format: z.string().optional(),
      cardType: z.string().nullish(),
      ksn: z.string().nullish(),
      masked: tracks,
      clear: tracks,
      encrypted: tracks,
      hashes: tracks,
      failedTracks: z.array(z.int()).optional(),
      cipher: z.enum(CIPHERS).nullish(),
      keyVariant: z.enum(['data', 'pin', 'fixed']).nullish(),
      sessionId: z.string().nullish(),
      serial: z.string().nullish(),
      fields: z.array(fieldAnswer),
      problem: z.object({ code: z.enum(PROBLEM_CODES), message: z.string() }).nullable(),
      warnings: z.array(z.object({ code: z.enum(WARNING_CODES), message: z.string() })).optional(),
    }),
  ),
});

export type DecodingAnswer = z.output<typeof decodingAnswer>;
export type DecodedItem = DecodingAnswer['items'][number];

/** The reports or scan codes of each character, where the data is keystrokes in hex. */
function keysBesideText(data: string, options: DecodeOptions): DecodingAnswer['keys'] {
  const bytes = tryHex(data);
  const coding = bytes && keyCodingOf(bytes, options);
  const typings = coding ? typingsOf(bytes, coding, options) : [];
  return typings.map(({ text, end }, index) => ({
    bytes: toHex((bytes as Buffer).subarray(typings[index - 1]?.end, end)),
    text,
  }));
}

const DATA_HELP = 'Output as it was pasted: hex, base64, a dump, typed text or a log that holds them';
const decodeBody = option.fields({
  data: option.text(0, BODY_LIMIT_BYTES, DATA_HELP),
  reply: option.hex(undefined, 'With this, data is a command frame and this is its reply'),
  ...DECODE_OPTIONS,
  strict: option.flag('data is the hex of the bytes on a wire, and no damage is undone'),
});

export function decodeRoutes({ route }: Router): void {
  route('POST /api/decode', {
    summary: 'Explain and decrypt output',
    body: requiring(['data'], decodeBody),
    answer: decodingAnswer,
    handle({ body: { data, reply, strict, ...options } }) {
      if (reply !== undefined) {
        const command = fromHex(data);
        const content = Buffer.concat([command, fromHex(reply)]);
        const answer = reply === '' ? [] : [explainReply(content, command.length, command.subarray(1))];
        return { content: toHex(content), typed: null, keys: [], items: [explainCommand(command), ...answer] };
      }
      const { content, typed, items } = strict ? parseWire(fromHex(data), options) : decodeCapture(data, options);
      const keys = typed !== null && options.interface ? keysBesideText(data, options) : [];
      return { content: toHex(content), typed, keys, items };
    },
  });
}
