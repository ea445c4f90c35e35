import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { OpenAPIHono } from '@hono/zod-openapi';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { getMimeType } from 'hono/utils/mime';
import { type ErrorCode, messageOf, SecureMagError } from '../../protocol/errors.ts';
import { quote } from '../../protocol/text.ts';
import { packageFile, packageVersion } from '../reader/package-files.ts';
import { type Listener, type ListenOptions, LOOPBACK, listen } from '../transports/listener.ts';
import { Fleet } from './fleet.ts';
import { guard, isLoopback } from './guards.ts';
import { commandRoutes } from './routes/commands.ts';
import { eventRoutes } from './routes/events.ts';
import { lessonRoutes } from './routes/lessons.ts';
import { operatorRoutes } from './routes/operator.ts';
import { readerRoutes } from './routes/readers.ts';
import { referenceRoutes } from './routes/reference.ts';
import { type App, router } from './routing.ts';

export interface ControlOptions extends ListenOptions {
  /** Requests must carry it as a bearer token. Required on any address but loopback. */
  token?: string | undefined;
}

const STATUSES: Partial<Record<ErrorCode, ContentfulStatusCode>> = {
  UNAUTHORIZED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  IN_USE: 409,
  REFUSED: 409,
  WRONG_KEY: 409,
  TIMEOUT: 409,
  CLOCK_NOT_MANUAL: 409,
  READER_CLOSED: 409,
  TOO_LARGE: 413,
  INTERNAL: 500,
  STATE_UNWRITABLE: 500,
  UNAVAILABLE: 503,
};

const PAGE_HEADERS = {
  'content-security-policy': "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-cache',
};

/** Only the names in the panel's own folder are served, so no path can lead out of it. */
function servePanel(app: App): void {
  app.get('/:file?', (context) => {
    const name = context.req.param('file') ?? 'index.html';
    if (!readdirSync(packageFile('dist', 'panel')).includes(name)) return context.notFound();
    return context.body(readFileSync(packageFile('dist', 'panel', name)), 200, {
      'content-type': getMimeType(name) ?? 'text/plain',
      ...PAGE_HEADERS,
    });
  });
}

export function assertSafeToListen({ host = LOOPBACK, token }: ControlOptions): void {
  if (token === '' || (token === undefined && !isLoopback(host))) {
    throw new SecureMagError(
      'BAD_OPTION',
      `Listening on ${host} needs a token for the control API`,
      'Give --token, or set SECUREMAG_TOKEN.',
    );
  }
}

export async function serveFleet(fleet: Fleet, options: ControlOptions): Promise<Listener> {
  assertSafeToListen(options);
  const app: App = new OpenAPIHono();
  app.use(guard(options.host ?? LOOPBACK, options.token));
  const route = router(app, fleet);
  for (const addRoutes of [readerRoutes, operatorRoutes, commandRoutes, eventRoutes, referenceRoutes, lessonRoutes])
    addRoutes(route, fleet);
  const document = { openapi: '3.1.0', info: { title: 'securemag-emulator control API', version: packageVersion() } };
  for (const path of ['/api/openapi.json', '/openapi.json'])
    app.get(path, (context) => context.json(app.getOpenAPI31Document(document)));
  servePanel(app);
  app.notFound(({ req }) => {
    throw new SecureMagError(
      'NOT_FOUND',
      `There is no route ${req.method} ${quote(req.path)}`,
      'GET /api/openapi.json describes them all.',
    );
  });
  app.onError((thrown, context) => {
    const { code, message, fix } =
      thrown instanceof SecureMagError
        ? thrown
        : new SecureMagError('INTERNAL', messageOf(thrown), 'This is a bug in the emulator.');
    return context.json({ code, message, fix }, STATUSES[code] ?? 400);
  });
  // This may run inside the user's tests, so it leaves the global Request and Response alone.
  return listen(createServer(getRequestListener(app.fetch, { overrideGlobalObjects: false })), options, 'HTTP');
}

/** Starts the control API and the panel, with no readers yet. Closing it closes the readers that it made. */
export async function serveControlApi(options: ControlOptions = {}): Promise<Listener> {
  const fleet = new Fleet(options.host ?? LOOPBACK);
  const listener = await serveFleet(fleet, options);
  return {
    ...listener,
    async close() {
      await Promise.all([fleet.close(), listener.close()]);
    },
  };
}
