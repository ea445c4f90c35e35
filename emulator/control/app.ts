import { OpenAPIHono } from '@hono/zod-openapi';
import type { MiddlewareHandler } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { type ErrorCode, reasonOf, SecureMagError } from '../../protocol/errors.ts';
import { quote } from '../../protocol/text.ts';
import { commandRoutes } from './routes/commands.ts';
import { decodeRoutes } from './routes/decode.ts';
import { eventRoutes } from './routes/events.ts';
import { journalRoutes } from './routes/journal.ts';
import { drillRoutes, lessonRoutes } from './routes/lessons.ts';
import { machineRoutes } from './routes/machine.ts';
import { operatorRoutes } from './routes/operator.ts';
import { practiceRoutes } from './routes/practice.ts';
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
  drillRoutes,
  practiceRoutes,
];

/** Any other code is a bad request. */
const STATUSES: [ContentfulStatusCode, ErrorCode[]][] = [
  [401, ['UNAUTHORIZED']],
  [403, ['FORBIDDEN']],
  [404, ['NOT_FOUND']],
  [409, ['IN_USE', 'REFUSED', 'WRONG_KEY', 'TIMEOUT', 'CLOCK_NOT_MANUAL', 'READER_CLOSED', 'DISCONNECTED', 'NOT_SENT']],
  [413, ['TOO_LARGE']],
  [500, ['INTERNAL', 'STATE_UNWRITABLE']],
  [503, ['UNAVAILABLE']],
];

/** The control API, as a function from a request to its answer. The guard sees every request first. */
export function createApp(services: Services, guard?: MiddlewareHandler): App {
  const app = new OpenAPIHono();
  if (guard) app.use(guard);
  for (const addRoutes of ROUTES) addRoutes(router(app, services.fleet), services);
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
    const cause = `There is no route ${req.method} ${quote(req.path)}`;
    throw new SecureMagError('NOT_FOUND', cause, 'GET /api/openapi.json describes them all.');
  });
  app.onError((thrown, context) => {
    const { code, reason, fix } =
      thrown instanceof SecureMagError
        ? thrown
        : new SecureMagError('INTERNAL', reasonOf(thrown), 'This is a bug in the emulator.');
    const [status = 400] = STATUSES.find(([, codes]) => codes.includes(code)) ?? [];
    return context.json({ code, message: reason, fix }, status);
  });
  return app;
}
