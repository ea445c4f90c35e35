import type { OpenAPIHono } from '@hono/zod-openapi';
import type { Context } from 'hono';
import * as z from 'zod';
import { SecureMagError } from '../../protocol/errors.ts';
import { isRecord } from '../../protocol/input.ts';
import { parseWith, whole } from '../../protocol/schema.ts';
import { quote } from '../../protocol/text.ts';
import type { Scenario } from '../files/formats/scenario.ts';
import { textOf, tooLarge } from '../files/formats/text.ts';
import type { ReaderOptions } from '../reader/options.ts';
import { readerAnswer } from './answers.ts';
import type { Fleet } from './fleet.ts';
import type { ServedReader } from './served-reader.ts';
import type { Upload } from './uploads.ts';

const BODY_LIMIT_BYTES = 256 * 1024;
const DEEPEST_BODY = 64;

export const LONGEST_WAIT_MS = 600_000;
export const timeoutMs = whole(0, LONGEST_WAIT_MS)
  .optional()
  .describe('The longest wait, in real time (default 10000)');

export type App = OpenAPIHono;

/** What the routes need from the place where they run: a server, or a page. */
export interface Services {
  fleet: Fleet;
  version: string;
  lessons: { names(): string[]; load(name: string): Scenario };
  drills: Services['lessons'];
  /** Where the pty that a request asks for may go. */
  ptyPath(given: string): string | undefined;
  /** The trainer's page sends no profile, and so need not carry a YAML parser. */
  readProfile?(file: Upload): ReaderOptions;
}

const errorSchema = z.object({ code: z.string(), message: z.string(), fix: z.string() }).meta({ id: 'Error' });

async function readBytes(request: Request): Promise<Buffer> {
  const stated = request.headers.get('content-length');
  if (Number(stated) > BODY_LIMIT_BYTES) throw tooLarge('The request body', BODY_LIMIT_BYTES);
  // On Node, a web stream for each request is most of a busy server's memory. So only a body of unknown size gets one.
  // Firefox's requests have none.
  if (stated !== null || !request.body) return Buffer.from(await request.arrayBuffer());
  const chunks: Uint8Array[] = [];
  let size = 0;
  const stream = request.body.getReader();
  for (let chunk = (await stream.read()).value; chunk; chunk = (await stream.read()).value) {
    size += chunk.length;
    if (size > BODY_LIMIT_BYTES) throw tooLarge('The request body', BODY_LIMIT_BYTES);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function refuse(cause: string, fix = 'Leave it out. GET /api/openapi.json says what each route takes.'): never {
  throw new SecureMagError('BAD_REQUEST', cause, fix);
}

function parseJson(text: string): unknown {
  try {
    return text.trim() === '' ? {} : JSON.parse(text);
  } catch {
    return refuse('The request body is not JSON', 'Send a JSON object.');
  }
}

/** Any content type is read as JSON, since `curl -d` sends another. An empty body is `{}`. */
async function readBody(request: Request): Promise<unknown> {
  const body = parseJson(textOf('The request body', await readBytes(request)));
  // Checks and error messages walk a value by recursion, so a very deep one would overflow the stack.
  let level = [body];
  for (let depth = 0; depth <= DEEPEST_BODY; depth++) {
    level = level.flatMap((value) => (typeof value === 'object' && value ? Object.values(value) : []));
    if (level.length === 0) return body;
  }
  return refuse(`The request body is nested more than ${DEEPEST_BODY} levels deep`);
}

/** What a route does not take is refused, and never ignored. */
async function bodyFor(schema: z.ZodType | undefined, request: Request): Promise<unknown> {
  // The body of a GET cannot be read, but one of two bytes is `{}`.
  if (request.method === 'GET' || request.method === 'HEAD')
    return Number(request.headers.get('content-length')) > 2 ? refuse('This route takes no body') : undefined;
  const given = await readBody(request);
  if (schema) return parseWith(schema, given, 'BAD_REQUEST', 'The request body');
  const [key] = isRecord(given) ? Object.keys(given) : given === null ? [] : [JSON.stringify(given)];
  return key === undefined ? undefined : refuse(`This route takes no body, but was given ${quote(key)}`);
}

function queryFor(schema: z.ZodType | undefined, { req }: Context): unknown {
  for (const [key, values] of Object.entries(req.queries())) {
    // A read loses nothing by a stray key, and clients add one to get past caches.
    if (key === '_' || (!schema && req.method === 'GET')) continue;
    if (!schema) refuse(`This route takes no query, but was given ${quote(key)}`);
    if (values.length > 1) refuse(`The query has ${quote(key)} a second time`);
  }
  const { _, ...query } = req.query();
  return schema && parseWith(schema, query, 'BAD_REQUEST', 'The query');
}

interface Call<Body, Query> {
  body: Body;
  query: Query;
  /** The ID or the name in the path, and the reader that has that ID. */
  id: string;
  readonly served: ServedReader;
  context: Context;
}

interface Route<Body extends z.ZodType, Query extends z.ZodObject, Answer extends z.ZodType> {
  summary: string;
  body?: Body;
  query?: Query;
  answer: Answer;
  status?: 200 | 201;
  /** The answer is a stream of server-sent events, each with an `answer` as its data. */
  streams?: true;
  /** It needs no token. */
  open?: true;
  handle(call: Call<z.output<Body>, z.output<Query>>): z.output<Answer> | Promise<z.output<Answer>> | Response;
}

/** The name of a route's function in a generated client, as in `getFaults` or `powerCycle`. It must never change. */
function operationIdOf(verb: string, path: string): string {
  const noun = path.split('/').findLast((part) => !part.startsWith(':'));
  const words = verb === 'POST' ? `${noun}` : `${verb.toLowerCase()}-${noun}`;
  return words.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
}

export function router(app: App, fleet: Fleet) {
  /**
   * Declares a route once, for the server and for its OpenAPI document. Where the last word of the path would not say
   * what it does, it is given a name, as in `GET /api/readers as listReaders`.
   */
  function route<Body extends z.ZodType, Query extends z.ZodObject, Answer extends z.ZodType>(
    line: string,
    { summary, body, query, answer, status = 200, streams, open, handle }: Route<Body, Query, Answer>,
  ): void {
    const [verb = '', path = '', , operationId = operationIdOf(verb, path)] = line.split(' ');
    const json = (schema: z.ZodType, type = 'application/json') => ({ content: { [type]: { schema } } });
    const parameters = [...path.matchAll(/:(\w+)/g)].map(([, parameter]) => [parameter, z.string()]);
    const required = body?.safeParse({}, { jitless: true }).success === false;
    app.openAPIRegistry.registerPath({
      method: verb.toLowerCase() as 'get',
      path: path.replace(/:(\w+)/g, '{$1}'),
      operationId,
      summary,
      ...(open && { security: [] }),
      request: { params: z.object(Object.fromEntries(parameters)), query, body: body && { required, ...json(body) } },
      responses: {
        [status]: { description: summary, ...json(answer, streams && 'text/event-stream') },
        default: { description: 'An error', ...json(errorSchema) },
      },
    });
    app.on(verb, path, async (context) => {
      const [id = ''] = Object.values<string>(context.req.param());
      const result = await handle({
        body: (await bodyFor(body, context.req.raw)) as z.output<Body>,
        query: queryFor(query, context) as z.output<Query>,
        id,
        get served() {
          return fleet.get(id);
        },
        context,
      });
      return result instanceof Response ? result : context.json(result as object, status);
    });
  }

  /** A route that does something to a reader, and answers with its state. */
  function action<Body extends z.ZodType>(
    line: string,
    summary: string,
    body: Body | undefined,
    act: (served: ServedReader, body: z.output<Body>, context: Context) => unknown,
  ): void {
    const handle = async ({ served, body, context }: Call<z.output<Body>, unknown>) => {
      await act(served, body, context);
      return served.describe();
    };
    route(line, { summary, body, answer: readerAnswer, handle });
  }

  return { route, action };
}

export type Router = ReturnType<typeof router>;
