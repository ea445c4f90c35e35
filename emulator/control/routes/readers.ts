import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join, resolve, sep } from 'node:path';
import * as z from 'zod';
import { SecureMagError } from '../../../protocol/errors.ts';
import { portableOptionShape } from '../../reader/options.ts';
import { fields, whole } from '../../reader/schema.ts';
import { readerAnswer } from '../answers.ts';
import type { Fleet } from '../fleet.ts';
import type { Router } from '../routing.ts';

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

/** A request must not be able to put a link just anywhere on the disk. */
function ptyPath(given: boolean | 0 | string | undefined): string | undefined {
  if (given === undefined || given === false) return undefined;
  if (typeof given !== 'string') return join(tmpdir(), `securemag-${randomUUID().slice(0, 8)}`);
  const path = resolve(given);
  if ([tmpdir(), process.cwd()].some((folder) => path.startsWith(folder + sep))) return path;
  throw new SecureMagError(
    'FORBIDDEN',
    'A pty must be in the temporary or working folder',
    'Give true, and a path is chosen for you.',
  );
}

export function readerRoutes(route: Router, fleet: Fleet): void {
  route('GET /api/readers', {
    summary: 'List the readers',
    answer: z.array(readerAnswer),
    handle: () => fleet.list().map((station) => station.describe()),
  });

  route('POST /api/readers', {
    summary: 'Create a reader with its own ports',
    body: createBody,
    answer: readerAnswer,
    status: 201,
    handle: async ({ body: { tcp, rfc2217, usbip, pty, state: _state, ...options } }) =>
      (await fleet.create(options, { tcp, rfc2217, usbip, pty: ptyPath(pty) })).describe(),
  });

  route('GET /api/readers/:id', {
    summary: "Get a reader's state",
    answer: readerAnswer,
    handle: ({ station }) => station.describe(),
  });

  route('DELETE /api/readers/:id', {
    summary: 'Remove a reader and close its ports',
    answer: z.object({ id: z.string() }),
    async handle({ station: { id } }) {
      await fleet.remove(id);
      return { id };
    },
  });
}
