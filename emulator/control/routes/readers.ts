import * as z from 'zod';
import { mistake, option } from '../../../protocol/options.ts';
import { mergeOptions } from '../../files/formats/merge-options.ts';
import { PORTABLE_OPTIONS } from '../../reader/options.ts';
import { partsOf } from '../../reader/parts.ts';
import { Lesson } from '../../training/lesson.ts';
import { readerAnswer, warningAnswer } from '../answers.ts';
import type { Router, Services } from '../routing.ts';
import { upload } from '../uploads.ts';

const NO_STATE_FILE = 'cannot be set here, since a request may not name a file to write; use "serve --state"';
const port = option.whole(0, 65535, 'A port, or 0 for any free one');
const PATH = option.text(0, 4096);
const PTY_JSON = { anyOf: [{ type: 'boolean' }, { type: 'number', enum: [0] }, PATH.json] };
const readPty = (given: unknown): boolean | string =>
  typeof given === 'boolean' ? given : given === 0 || PATH.read(given);

const createBody = option.fields({
  ...PORTABLE_OPTIONS,
  profile: upload('A file of reader options. Those beside it win'),
  defaultSeed: { ...PORTABLE_OPTIONS.seed, help: 'The seed, unless the options or the profile give one' },
  desktop: option.flag('Type each swipe into the focused window. The emulator must have --desktop'),
  tcp: port,
  rfc2217: port,
  usbip: port,
  pty: option.custom(PTY_JSON, readPty, 'true for any path, or one in the temporary or working folder'),
  state: option.custom({}, () => {
    throw mistake(NO_STATE_FILE);
  }),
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
      const path = typeof pty === 'string' ? ptyPath?.(pty) : pty || undefined;
      const all = mergeOptions({ ...defaults, ...(profile && readProfile?.(profile)) }, options);
      const served = await fleet.create(all, { tcp, rfc2217, usbip, desktop, pty: path });
      // Clients open ports for every test, also for one that only wants a swipe's bytes.
      partsOf(served.reader).journal.portsAreSpare = true;
      return served.describe();
    },
  });

  lookup('GET /api/readers/:id as getReader', "Get a reader's state", readerAnswer, ({ served }) => served.describe());

  action('POST reset', 'Take a reader back to how it was made, on its ports', undefined, async (served) => {
    // What a host wrote just before belongs to the time before the reset.
    await served.upToDate(() => served.reset());
    // A lesson's next page builds on what the reset has undone. A drill can start afresh, so it stays.
    if (served.exercise instanceof Lesson) served.exercise = undefined;
  });

  route('DELETE /api/readers/:id as removeReader', {
    summary: 'Remove a reader, close its ports and give its warnings',
    query: option.fields({ traffic: option.flag('Give its traffic too') }),
    answer: z.object({ id: z.string(), warnings: z.array(warningAnswer), traffic: z.string().optional() }),
    async handle({ served, query }) {
      const traffic = await served.upToDate((reader) => (query.traffic ? reader.traffic() : undefined));
      await fleet.remove(served.id);
      return { id: served.id, warnings: served.reader.warnings(), traffic };
    },
  });
}
