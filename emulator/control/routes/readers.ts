import * as z from 'zod';
import { fields, flag, schemaOf, shapeOf, whole } from '../../../protocol/schema.ts';
import { mergeOptions } from '../../files/formats/merge-options.ts';
import { PORTABLE_OPTIONS } from '../../reader/options.ts';
import { partsOf } from '../../reader/parts.ts';
import { readerAnswer, warningAnswer } from '../answers.ts';
import type { Router, Services } from '../routing.ts';
import { uploadSchema } from '../uploads.ts';

const NO_STATE_FILE = 'cannot be set here, since a request may not name a file to write; use "serve --state"';
const port = whole(0, 65535).optional().describe('A port, or 0 for any free one');

const createBody = fields({
  ...shapeOf(PORTABLE_OPTIONS),
  profile: uploadSchema.optional().describe('A file of reader options. Those beside it win'),
  defaultSeed: schemaOf(PORTABLE_OPTIONS.seed)
    .optional()
    .describe('The seed, unless the options or the profile give one'),
  desktop: flag().optional().describe('Type each swipe into the focused window. The emulator must have --desktop'),
  tcp: port,
  rfc2217: port,
  usbip: port,
  pty: z
    .union([z.boolean(), z.literal(0), z.string().max(4096)])
    .optional()
    .describe('true for any path, or one in the temporary or working folder'),
  state: z
    .unknown()
    .refine((given) => given === undefined, NO_STATE_FILE)
    .optional(),
});

export function readerRoutes({ route, lookup, action }: Router, { fleet, ptyPath, readProfile }: Services): void {
  lookup('GET /api/readers as listReaders', 'List the readers', z.array(readerAnswer), () =>
    fleet.list().map((served) => served.describe()),
  );

  route('POST /api/readers as createReader', {
    summary: 'Create a reader with its own ports',
    body: createBody,
    answer: readerAnswer,
    status: 201,
    async handle({ body: { tcp, rfc2217, usbip, pty, desktop, profile, defaultSeed, state: _state, ...options } }) {
      const defaults = { seed: defaultSeed, interface: desktop ? ('usb-keyboard' as const) : undefined };
      const path = typeof pty === 'string' ? ptyPath?.(pty) : pty || pty === 0 || undefined;
      const all = mergeOptions({ ...defaults, ...(profile && readProfile?.(profile)) }, options);
      const served = await fleet.create(all, { tcp, rfc2217, usbip, desktop, pty: path });
      // Clients open ports for every test, also for one that only wants a swipe's bytes.
      partsOf(served.reader).journal.portsAreSpare = true;
      return served.describe();
    },
  });

  lookup('GET /api/readers/:id as getReader', "Get a reader's state", readerAnswer, ({ served }) => served.describe());

  action('POST reset', 'Take a reader back to how it was made, on its ports', undefined, (served) =>
    // What a host wrote just before belongs to the time before the reset.
    served.upToDate(() => served.reset()),
  );

  route('DELETE /api/readers/:id as removeReader', {
    summary: 'Remove a reader, close its ports and give its warnings',
    query: z.strictObject({ traffic: flag().optional().describe('Give its traffic too') }),
    answer: z.object({ id: z.string(), warnings: z.array(warningAnswer), traffic: z.string().optional() }),
    async handle({ served, query }) {
      const traffic = await served.upToDate((reader) => (query.traffic ? reader.traffic() : undefined));
      await fleet.remove(served.id);
      return { id: served.id, warnings: served.reader.warnings(), traffic };
    },
  });
}
