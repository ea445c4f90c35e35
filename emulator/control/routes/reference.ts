import * as z from 'zod';
import { fromHex, toHex } from '../../../protocol/bytes.ts';
import { makeCard, textOf } from '../../../protocol/card/card.ts';
import { option, requiring } from '../../../protocol/options.ts';
import { KEY_BYTES } from '../../../protocol/security/ciphers.ts';
import { dataKey, initialKey, transactionKey } from '../../../protocol/security/dukpt.ts';
import { counterOf, KSN_BYTES } from '../../../protocol/security/ksn.ts';
import { DECK } from '../../reader/cards.ts';
import type { Router } from '../routing.ts';

const deckCard = z.object({
  name: z.string(),
  about: z.string(),
  tracks: z.array(z.string().nullable()),
  jis: z.string().optional(),
  damage: z.array(z.object({ type: z.string(), track: z.int().optional() })),
});
const derivedKeys = z.object({ counter: z.int(), ipek: z.string(), transactionKey: z.string(), dataKey: z.string() });

export type DeckCard = z.output<typeof deckCard>;
export type DerivedKeys = z.output<typeof derivedKeys>;

/** Routes that touch no reader. */
export function referenceRoutes({ route, lookup }: Router): void {
  route('GET /api/health', {
    summary: 'Check that the emulator is ready; this needs no token',
    answer: z.object({ status: z.literal('ok') }),
    open: true,
    handle: () => ({ status: 'ok' as const }),
  });

  const instance = globalThis.crypto.getRandomValues(new Uint32Array(4)).join('-');
  route('GET /api/instance', {
    summary: 'Get a value that changes when the emulator restarts',
    answer: z.object({ instance: z.string() }),
    handle: () => ({ instance }),
  });

  lookup('GET /api/cards', 'List the deck', z.array(deckCard), () =>
    DECK.map(({ name, about, data }) => ({
      name,
      about,
      ...textOf(makeCard(data)),
      damage: [...(data.damage ?? [])],
    })),
  );

  route('POST /api/derive-keys', {
    summary: "Work out the DUKPT steps from a BDK that the caller gives. No reader's key is ever used",
    body: requiring(['bdk', 'ksn'], option.fields({ bdk: option.hex(KEY_BYTES), ksn: option.hex(KSN_BYTES) })),
    answer: derivedKeys,
    handle({ body }) {
      const ksn = fromHex(body.ksn);
      const ipek = initialKey(fromHex(body.bdk), ksn);
      const key = transactionKey(ipek, ksn);
      return { counter: counterOf(ksn), ipek: toHex(ipek), transactionKey: toHex(key), dataKey: toHex(dataKey(key)) };
    },
  });
}
