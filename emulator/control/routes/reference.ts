import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import { fromHex, toHex } from '../../../protocol/bytes.ts';
import { makeCard } from '../../../protocol/card/card.ts';
import { type DecodeOptions, decodeCapture } from '../../../protocol/host/decode.ts';
import { HostKeyboard } from '../../../protocol/host/host-keyboard.ts';
import { explainCommand, explainReply } from '../../../protocol/host/messages.ts';
import { INTERFACES } from '../../../protocol/interfaces.ts';
import { KEY_BYTES } from '../../../protocol/security/ciphers.ts';
import { dataKey, initialKey, transactionKey } from '../../../protocol/security/dukpt.ts';
import { counterOf, KSN_BYTES } from '../../../protocol/security/ksn.ts';
import { statesOfReports } from '../../../protocol/wire/keyboard-reports.ts';
import { LAYOUT_NAMES, layoutNamed } from '../../../protocol/wire/layouts.ts';
import { type ScanSet, statesOfScanCodes } from '../../../protocol/wire/scan-codes.ts';
import { deck } from '../../reader/cards.ts';
import { machineChart } from '../../reader/chart.ts';
import { fields, flag, hex, whole, word } from '../../reader/schema.ts';
import { type DecodingAnswer, decodingAnswer } from '../answers.ts';
import type { Router } from '../routing.ts';

/** Groups keystrokes by the character that they type: from its first key down until every key is up. */
function keysBesideText(
  bytes: Buffer,
  { interface: name, layout = 'us', capsLock = false, scanSet = 2 }: DecodeOptions,
): DecodingAnswer['keys'] {
  const keyboard = new HostKeyboard(layoutNamed(layout), { capsLock, numLock: false });
  const states = name === 'ps2' ? statesOfScanCodes(bytes, scanSet) : statesOfReports(bytes);
  const keys: DecodingAnswer['keys'] = [];
  let start = 0;
  let text = '';
  for (const { modifiers, usage, end } of states) {
    text += keyboard.read({ modifiers, usage });
    if (modifiers !== 0 || usage !== 0) continue;
    keys.push({ bytes: toHex(bytes.subarray(start, end)), text });
    [start, text] = [end, ''];
  }
  return keys;
}

const decodeBody = fields({
  data: z.string().describe('Hex in any spelling, or typed text'),
  reply: hex().optional().describe('With this, data is a command frame and this is its reply'),
  bdk: hex(KEY_BYTES).optional(),
  ipek: hex(KEY_BYTES).optional(),
  interface: word(INTERFACES).optional(),
  layout: word(LAYOUT_NAMES).optional(),
  capsLock: flag().optional(),
  scanSet: whole(1, 3).optional(),
});

/** Routes that touch no reader. */
export function referenceRoutes(route: Router): void {
  const instance = randomUUID();
  route('GET /api/instance', {
    summary: 'Get a value that changes when the emulator restarts',
    answer: z.object({ instance: z.string() }),
    handle: () => ({ instance }),
  });

  route('GET /api/cards', {
    summary: 'List the deck',
    answer: z.array(
      z.object({
        name: z.string(),
        about: z.string(),
        tracks: z.array(z.string().nullable()),
        damage: z.array(z.object({ type: z.string(), track: z.int().optional() })),
      }),
    ),
    handle: () =>
      deck().map(({ name, about, data }) => ({
        name,
        about,
        tracks: makeCard(data).tracks,
        damage: [...(data.damage ?? [])],
      })),
  });

  const transition = z.object({ from: z.string(), to: z.string(), label: z.string(), guard: z.string().nullable() });
  route('GET /api/machine', {
    summary: 'Get the state chart',
    answer: z.array(
      z.object({
        name: z.string(),
        initial: z.string(),
        states: z.array(z.string()),
        transitions: z.array(transition),
      }),
    ),
    handle: machineChart,
  });

  route('POST /api/decode', {
    summary: 'Explain and decrypt output',
    body: decodeBody,
    answer: decodingAnswer,
    handle({ body: { data, reply, ...given } }) {
      if (reply !== undefined) {
        const command = fromHex(data);
        const content = Buffer.concat([command, fromHex(reply)]);
        const answer = reply === '' ? [] : [explainReply(content, command.length, command.subarray(1))];
        return { content: toHex(content), typed: null, keys: [], items: [explainCommand(command), ...answer] };
      }
      const options = { ...given, scanSet: given.scanSet as ScanSet | undefined };
      const { content, typed, items } = decodeCapture(data, options);
      const keys = typed !== null && given.interface ? keysBesideText(fromHex(data), options) : [];
      return { content: toHex(content), typed, keys, items };
    },
  });

  route('POST /api/derive-keys', {
    summary: "Work out the DUKPT steps from a BDK that the caller gives. No reader's key is ever used",
    body: fields({ bdk: hex(KEY_BYTES), ksn: hex(KSN_BYTES) }),
    answer: z.object({ counter: z.int(), ipek: z.string(), transactionKey: z.string(), dataKey: z.string() }),
    handle({ body }) {
      const ksn = fromHex(body.ksn);
      const ipek = initialKey(fromHex(body.bdk), ksn);
      const key = transactionKey(ipek, ksn);
      return { counter: counterOf(ksn), ipek: toHex(ipek), transactionKey: toHex(key), dataKey: toHex(dataKey(key)) };
    },
  });
}
