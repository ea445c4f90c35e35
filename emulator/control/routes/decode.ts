import * as z from 'zod';
import { fromHex, toHex, tryHex } from '../../../protocol/bytes.ts';
import { type DecodeOptions, decodeCapture, decodeWire } from '../../../protocol/decode/decode.ts';
import { PROBLEM_CODES, WARNING_CODES } from '../../../protocol/decode/decoded.ts';
import { keyCodingOf, typingsOf } from '../../../protocol/decode/keystrokes.ts';
import { explainCommand, explainReply } from '../../../protocol/decode/messages.ts';
import { INTERFACES } from '../../../protocol/interfaces.ts';
import { fields, flag, hex, whole, word } from '../../../protocol/schema.ts';
import { CIPHERS, KEY_BYTES } from '../../../protocol/security/ciphers.ts';
import { LAYOUT_NAMES } from '../../../protocol/wire/layouts.ts';
import type { ScanSet } from '../../../protocol/wire/scan-codes.ts';
import { fieldAnswer } from '../answers.ts';
import type { Router } from '../routing.ts';

const tracks = z.array(z.string().nullable()).optional();

const shown = z.string().nullable();

const decodingAnswer = z.object({
  content: z
    .string()
    .describe('In hex, the bytes or typed characters that the offsets count in, without their wrapping'),
  typed: z.string().nullable(),
  keys: z
    .array(z.object({ bytes: z.string(), text: z.string() }))
    .describe('For keystrokes: the reports or scan codes of each character'),
  items: z.array(
    z.object({
      kind: z.enum(['swipe', 'command', 'reply', 'junk']),
      summary: z.string().optional(),
      card: z.object({ pan: shown, last4: shown, name: shown, expiry: shown, serviceCode: shown }).nullish(),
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

const decodeBody = fields({
  data: z.string().describe('Output as it was pasted: hex, base64, a dump, typed text or a log that holds them'),
  reply: hex().optional().describe('With this, data is a command frame and this is its reply'),
  bdk: hex(KEY_BYTES).optional(),
  ipek: hex(KEY_BYTES).optional(),
  ksn: z.string().max(100).optional().describe('In hex, for cipher text with no frame around it'),
  keyVariant: word(['data', 'pin']).optional(),
  interface: word(INTERFACES).optional(),
  layout: word(LAYOUT_NAMES).optional(),
  capsLock: flag().optional(),
  passedOver: flag().optional().describe('Also list the text around the messages, as junk that has no problem'),
  strict: flag().optional().describe('data is the hex of the bytes on a wire, and no damage is undone'),
  scanSet: whole(1, 3).optional(),
});

export function decodeRoutes(route: Router): void {
  route('POST /api/decode', {
    summary: 'Explain and decrypt output',
    body: decodeBody,
    answer: decodingAnswer,
    handle({ body: { data, reply, strict, ...given } }) {
      if (reply !== undefined) {
        const command = fromHex(data);
        const content = Buffer.concat([command, fromHex(reply)]);
        const answer = reply === '' ? [] : [explainReply(content, command.length, command.subarray(1))];
        return { content: toHex(content), typed: null, keys: [], items: [explainCommand(command), ...answer] };
      }
      const options = { ...given, scanSet: given.scanSet as ScanSet | undefined };
      const { content, typed, items } = strict ? decodeWire(fromHex(data), options) : decodeCapture(data, options);
      const keys = typed !== null && given.interface ? keysBesideText(data, options) : [];
      return { content: toHex(content), typed, keys, items };
    },
  });
}
