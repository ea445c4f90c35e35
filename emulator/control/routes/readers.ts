import * as z from 'zod';
import { fields, whole } from '../../../protocol/schema.ts';
import { portableOptionShape } from '../../reader/option-schema.ts';
import { partsOf } from '../../reader/parts.ts';
import { readerAnswer } from '../answers.ts';
import type { Router, Services } from '../routing.ts';

const port = whole(0, 65535).optional().describe('A port, or 0 for any free one');

const createBody = fields({
  ...portableOptionShape,
  tcp: port,
  rfc2217: port,
  usbip: port,
  pty: z
    .union([z.boolean(), z.literal(0), z.string().max(4096)])
    .optional()
    .describe('true for any path, or one in the temporary or working folder'),
  state: z
    .unknown()
    .refine(
      (given) => given === undefined,
      'cannot be set here, since a request may not name a file to write; use "serve --state"',
    )
    .optional(),
});

export function readerRoutes(route: Router, { fleet, ptyPath }: Services): void {
  route('GET /api/readers', {
    summary: 'List the readers',
    answer: z.array(readerAnswer),
    handle: () => fleet.list().map((served) => served.describe()),
  });

  route('POST /api/readers', {
    summary: 'Create a reader with its own ports',
    body: createBody,
    answer: readerAnswer,
    status: 201,
    handle: async ({ body: { tcp, rfc2217, usbip, pty, state: _state, ...options } }) =>
      (
        await fleet.create(options, {
          tcp,
          rfc2217,
          usbip,
          pty: typeof pty === 'string' ? ptyPath(pty) : pty || pty === 0 || undefined,
        })
      ).describe(),
  });

  route('GET /api/readers/:id', {
    summary: "Get a reader's state",
    answer: readerAnswer,
    handle: ({ served }) => served.describe(),
  });

  route('POST /api/readers/:id/reset', {
    summary: 'Take a reader back to the options that it was made with, on the same ports',
    answer: readerAnswer,
    // What a host wrote just before belongs to the time before the reset.
    handle: ({ served }) =>
      partsOf(served.reader).line.afterAdmitting(() => {
        served.reset();
        return served.describe();
      }),
  });

  route('DELETE /api/readers/:id', {
    summary: 'Remove a reader and close its ports',
    answer: z.object({ id: z.string() }),
    async handle({ served: { id } }) {
      await fleet.remove(id);
      return { id };
    },
  });
}
