import { Hono, type MiddlewareHandler } from 'hono';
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
import { practiceRoutes } from './routes/practice.ts';
import { readerRoutes } from './routes/readers.ts';
import { referenceRoutes } from './routes/reference.ts';
import { type Router, router, type Services } from './routing.ts';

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

/** The control API. Its `app` is a function from a request to its answer, and the guard sees every request first. */
export function createApi(services: Services, guard?: MiddlewareHandler): Router {
  const app = guard ? new Hono().use(guard) : new Hono();
  const api = router(app, services.fleet);
  for (const addRoutes of ROUTES) addRoutes(api, services);
  app.notFound(({ req, json }) => {
    const missing = { code: 'NOT_FOUND', message: `There is no route ${req.method} ${quote(req.path)}` };
    const allowed = ['GET', 'POST', 'DELETE'].filter((method) =>
      app.router.match(method, req.path)[0].some(([[, route]]) => route.path.startsWith('/api/')),
    );
    if (allowed.length === 0) return json({ ...missing, fix: 'GET /api/openapi.json describes them all.' }, 404);
    return json({ ...missing, fix: `That path takes ${allowed.join(' or ')}.` }, 405, { allow: allowed.join(', ') });
  });
  app.onError((thrown, context) => {
    const { code, reason, fix } =
      thrown instanceof SecureMagError
        ? thrown
        : new SecureMagError('INTERNAL', reasonOf(thrown), 'This is a bug in the emulator.');
    const [status = 400] = STATUSES.find(([, codes]) => codes.includes(code)) ?? [];
    return context.json({ code, message: reason, fix }, status);
  });
  return api;
}
