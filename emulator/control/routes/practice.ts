import * as z from 'zod';
import { fromHex } from '../../../protocol/bytes.ts';
import { INTERFACES } from '../../../protocol/interfaces.ts';
import { fields, flag, hex, word } from '../../../protocol/schema.ts';
import { KEY_BYTES } from '../../../protocol/security/ciphers.ts';
import { LAYOUT_NAMES } from '../../../protocol/wire/layouts.ts';
import { askGateway } from '../../training/gateway.ts';
import { readAtTill } from '../../training/till.ts';
import type { Router } from '../routing.ts';

export const hostShape = {
  layout: word(LAYOUT_NAMES).optional().describe("The POS's keyboard layout"),
  bdk: hex(KEY_BYTES).optional().describe("The gateway's BDK"),
};

const tracks = z.array(z.string());
const account = z.object({ number: z.string(), name: z.string().nullable(), expiry: z.string() }).nullable();

const saleAnswer = z.object({
  till: z.object({
    typed: z.string().nullable(),
    tracks,
    account,
    ksn: z.string().nullable(),
    encrypted: tracks,
    refusal: z.string().nullable().describe('What the cashier is told, where the POS did not ask the gateway'),
  }),
  gateway: z.object({ approved: z.boolean(), message: z.string(), tracks, account }).nullable(),
});

export type SaleAnswer = z.output<typeof saleAnswer>;

export function practiceRoutes(route: Router): void {
  route('POST /api/practice-sale', {
    summary: "Take a swipe's bytes through the practice POS and gateway",
    body: fields({
      data: hex().describe('The bytes on the wire'),
      interface: word(INTERFACES).optional(),
      capsLock: flag().optional(),
      ...hostShape,
    }),
    answer: saleAnswer,
    handle({ body: { data, bdk, ...wire } }) {
      const { request, ...till } = readAtTill(fromHex(data), wire);
      return {
        till: { ...till, ksn: request?.ksn ?? null, encrypted: request?.ksn ? request.encrypted : [] },
        gateway: request && askGateway(request, bdk, new Date()),
      };
    },
  });
}
