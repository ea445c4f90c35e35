import { OpenAPIHono } from '@hono/zod-openapi';
import type { MiddlewareHandler } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { type ErrorCode, reasonOf, SecureMagError } from '../../protocol/errors.ts';
import { quote } from '../../protocol/text.ts';
import { commandRoutes } from './routes/commands.ts';
import { decodeRoutes } from './routes/decode.ts';
import { eventRoutes } from './routes/events.ts';
import { journalRoutes } from './routes/journal.ts';
import { lessonRoutes } from './routes/lessons.ts';
import { machineRoutes } from './routes/machine.ts';
import { operatorRoutes } from './routes/operator.ts';
import { readerRoutes } from './routes/readers.ts';
import { referenceRoutes } from './routes/reference.ts';
import { type App, router, type Services } from './routing.ts';

const ROUTES = [
  readerRoutes,
  operatorRoutes,
  journalRoutes,
  commandRoutes,
  eventRoutes,
  referenceRoutes,
  machineRoutes,
  decodeRoutes,
  lessonRoutes,
];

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
  DISCONNECTED: 409,
  NOT_SENT: 409,
  TOO_LARGE: 413,
  INTERNAL: 500,
  STATE_UNWRITABLE: 500,
  UNAVAILABLE: 503,
};

/** The control API, as a function from a request to its answer. The guard sees every request first. */
export function createApp(services: Services, guard?: MiddlewareHandler): App {
  const app = new OpenAPIHono();
  if (guard) app.use(guard);
  const route = router(app, services.fleet);
  for (const addRoutes of ROUTES) addRoutes(route, services);
  app.openAPIRegistry.registerComponent('securitySchemes', 'token', {
    type: 'http',
    scheme: 'bearer',
    description: 'Needed only where the emulator was started with a token',
  });
  const document = {
    openapi: '3.1.0',
    info: { title: 'securemag-emulator control API', version: services.version },
    security: [{ token: [] }, {}] as Record<string, string[]>[],
  };
  for (const path of ['/api/openapi.json', '/openapi.json'])
    app.get(path, (context) => context.json(app.getOpenAPI31Document(document)));
  app.notFound(({ req }) => {
    throw new SecureMagError(
      'NOT_FOUND',
      `There is no route ${req.method} ${quote(req.path)}`,
      'GET /api/openapi.json describes them all.',
    );
  });
  app.onError((thrown, context) => {
    const { code, reason, fix } =
      thrown instanceof SecureMagError
        ? thrown
        : new SecureMagError('INTERNAL', reasonOf(thrown), 'This is a bug in the emulator.');
    return context.json({ code, message: reason, fix }, STATUSES[code] ?? 400);
  });
  return app;
}
