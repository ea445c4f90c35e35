import * as z from 'zod';
import { fromHex } from '../../../protocol/bytes.ts';
import { INTERFACES } from '../../../protocol/interfaces.ts';
import { option, requiring } from '../../../protocol/options.ts';
import { KEY_BYTES } from '../../../protocol/security/ciphers.ts';
import { LAYOUT_NAMES } from '../../../protocol/wire/layouts.ts';
import { Gateway } from '../../gateway/gateway.ts';
import { partsOf } from '../../reader/parts.ts';
import { type HostSetup, PracticePos, type Sale } from '../../training/practice-pos.ts';
import { outcomeSchema, takeSale } from '../../training/sale.ts';
import type { Router } from '../routing.ts';
import type { ServedReader } from '../served-reader.ts';

export const hostShape = {
  layout: option.word(LAYOUT_NAMES, "The POS's keyboard layout"),
  bdk: option.hex(KEY_BYTES, "The gateway's BDK"),
};

const saleBody = option.fields({
  data: option.hex(undefined, 'The bytes on the wire'),
  interface: option.word(INTERFACES),
  capsLock: option.flag(),
  ...hostShape,
});

const posAnswer = z.object({
  version: z.int().describe('Grows with each change in the POS or the reader'),
  firmware: z.string(),
  lastBeforeReset: z.int(),
  host: z.object({ layout: z.string(), bdk: z.string() }),
  sale: z.unknown().describe('For the panel: the card, the bytes that have arrived (`received`) and their `outcome`'),
});

export type PosAnswer = z.output<typeof posAnswer> & { host: HostSetup; sale: Sale | null };

/** A reader gets its practice POS when that is first asked for, so that a fleet under test pays nothing for it. */
export function posOf(served: ServedReader): PracticePos {
  served.pos ??= new PracticePos(served.reader, served.log);
  partsOf(served.reader).firmware.controller.watchTransitions();
  return served.pos;
}

function describePos(served: ServedReader, event = Number.POSITIVE_INFINITY): PosAnswer {
  const { version, host, sales } = posOf(served);
  const { firmware } = partsOf(served.reader).options;
  const sale = sales.findLast(({ after }) => after < event) ?? null;
  return { version, firmware, lastBeforeReset: served.lastBeforeReset, host, sale };
}

export function practiceRoutes({ route }: Router): void {
  const count = option.whole(0, Number.MAX_SAFE_INTEGER);
  route('GET practice-pos', {
    summary: "Get the latest sale of the panel's POS, which listens from when it is first asked for",
    query: option.fields({
      version: count,
      waitMs: option.whole(0, 120_000, 'First wait this long, at most, for another version than that'),
      event: { ...count, help: 'Give the sale that this event belongs to' },
    }),
    answer: posAnswer,
    async handle({ served, query: { version, waitMs = 0, event }, context }) {
      await served.log.until(() => posOf(served).version !== version, waitMs, context.req.raw.signal);
      return describePos(served, event);
    },
  });

  route('POST practice-pos', {
    summary: "Set the panel's POS and gateway up, or have that POS send a command",
    body: option.fields({ ...hostShape, command: option.word(['arm', 'read', 'disarm']) }),
    answer: posAnswer,
    handle({ served, body: { command, ...host } }) {
      posOf(served).setUp(host);
      if (command) posOf(served).send(command);
      return describePos(served);
    },
  });

  route('POST /api/practice-sale', {
    summary: "Take a swipe's bytes through the practice POS and gateway",
    body: requiring(['data'], saleBody),
    answer: outcomeSchema,
    handle({ body: { data, bdk, ...wire } }) {
      const sale = (cipher: 'tdes' | 'aes') => takeSale(fromHex(data), wire, new Gateway({ bdk, cipher }));
      // Bytes alone do not say which cipher their reader was set to.
      const first = sale('tdes');
      return first.gateway?.tracks.length === 0 ? sale('aes') : first;
    },
  });
}
