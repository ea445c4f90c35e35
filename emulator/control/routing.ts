import type { Context, Hono } from 'hono';
import type * as z from 'zod';
import { attempt } from '../../protocol/attempt.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { isRecord } from '../../protocol/input.ts';
import { checkDocument, type Option, option } from '../../protocol/options.ts';
import { quote } from '../../protocol/text.ts';
import { textOf, tooLarge } from '../files/formats/text.ts';
import type { ReaderOptions } from '../reader/options.ts';
import type { Course } from '../training/course.ts';
import { readerAnswer } from './answers.ts';
import type { Fleet } from './fleet.ts';
import type { ServedReader } from './served-reader.ts';
import type { Upload } from './uploads.ts';

export const BODY_LIMIT_BYTES = 256 * 1024;
const DEEPEST_BODY = 64;

const LONGEST_WAIT_MS = 600_000;
export const timeoutMs = option.whole(0, LONGEST_WAIT_MS, 'The longest wait, in real time (default 10000)');

/** What the routes need from the place where they run: a server, or a page. */
export interface Services {
  fleet: Fleet;
  shelf(kind: keyof Course): Course[typeof kind];
  /** Where the pty that a request asks for may go. */
  ptyPath?(given: string): string;
  /** The trainer's page sends no profile, and so need not carry a YAML parser. */
  readProfile?(file: Upload): ReaderOptions;
}

async function readBytes(request: Request): Promise<Buffer> {
  const stated = Number(request.headers.get('content-length'));
  if (stated > BODY_LIMIT_BYTES) throw tooLarge('The request body', BODY_LIMIT_BYTES);
  // On Node, a web stream for each request is most of a busy server's memory. So only a body of unknown size gets one.
  if (!request.headers.has('transfer-encoding')) return Buffer.from(await request.arrayBuffer());
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of request.body ?? []) {
    size += chunk.length;
    if (size > BODY_LIMIT_BYTES) throw tooLarge('The request body', BODY_LIMIT_BYTES);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function refuse(cause: string, fix = 'Leave it out. GET /api/openapi.json says what each route takes.'): never {
  throw new SecureMagError('BAD_REQUEST', cause, fix);
}

/** Any content type is read as JSON, since `curl -d` sends another. An empty body is `{}`. */
async function readBody(request: Request): Promise<unknown> {
  const text = textOf('The request body', await readBytes(request));
  const body: unknown = text.trim() === '' ? {} : attempt(() => JSON.parse(text));
  if (body === undefined) refuse('The request body is not JSON', 'Send a JSON object.');
  // Checks and error messages walk a value by recursion, so a very deep one would overflow the stack.
  let level = [body];
  for (let depth = 0; depth <= DEEPEST_BODY; depth++) {
    level = level.flatMap((value) => (typeof value === 'object' && value ? Object.values(value) : []));
    if (level.length === 0) return body;
  }
  return refuse(`The request body is nested more than ${DEEPEST_BODY} levels deep`);
}

/** What a route does not take is refused, and never ignored. */
async function bodyFor(schema: Option<unknown> | undefined, request: Request): Promise<unknown> {
  // The body of a GET cannot be read, but one of two bytes is `{}`.
  if (request.method === 'GET' || request.method === 'HEAD')
    return Number(request.headers.get('content-length')) > 2 ? refuse('This route takes no body') : undefined;
  const given = await readBody(request);
  if (schema) return checkDocument(schema, given, 'The request body', 'BAD_REQUEST');
  const [key] = isRecord(given) ? Object.keys(given) : given === null ? [] : [JSON.stringify(given)];
  return key === undefined ? undefined : refuse(`This route takes no body, but was given ${quote(key)}`);
}

function queryFor(schema: Option<unknown> | undefined, { req }: Context): unknown {
  for (const [key, values] of Object.entries(req.queries())) {
    // A read loses nothing by a stray key, and clients add one to get past caches.
    if (key === '_' || (!schema && req.method === 'GET')) continue;
    if (!schema) refuse(`This route takes no query, but was given ${quote(key)}`);
    if (values.length > 1) refuse(`The query has ${quote(key)} a second time`);
  }
  const { _, ...query } = req.query();
  return schema && checkDocument(schema, query, 'The query', 'BAD_REQUEST');
}

interface Call<Body, Query> {
  body: Body;
  query: Query;
  /** The ID or the name in the path, and the reader that has that ID. */
  id: string;
  readonly served: ServedReader;
  context: Context;
}

interface Route<Body, Query, Answer extends z.ZodType> {
  summary: string;
  body?: Option<Body>;
  query?: Option<Query>;
  answer: Answer;
  status?: 200 | 201;
  /** The answer is a stream of server-sent events, each with an `answer` as its data. */
  streams?: true;
  /** It needs no token. */
  open?: true;
  handle(call: Call<Body, Query>): z.output<Answer> | Promise<z.output<Answer>> | Response;
}

export type DeclaredRoute = Route<unknown, unknown, z.ZodType> & { verb: string; path: string; name?: string };

export function router(app: Hono, fleet: Fleet) {
  const declared: DeclaredRoute[] = [];

  /**
   * Declares a route once, for the server and for its OpenAPI document. A path with no leading slash is a reader's:
   * `POST swipe` is at `/api/readers/:id/swipe`. Where the last word of the path would not say what the route does, it
   * is given a name, as in `GET /api/readers as listReaders`.
   */
  function route<Body, Query, Answer extends z.ZodType>(line: string, declaration: Route<Body, Query, Answer>): void {
    const [verb = '', place = '', , name] = line.split(' ');
    const path = place.startsWith('/') ? place : `/api/readers/:id/${place}`;
    declared.push({ ...declaration, verb, path, name });
    app.on(verb, path, async (context) => {
      const [id = ''] = Object.values<string>(context.req.param());
      const result = await declaration.handle({
        body: (await bodyFor(declaration.body, context.req.raw)) as Body,
        query: queryFor(declaration.query, context) as Query,
        id,
        get served() {
          return fleet.get(id);
        },
        context,
      });
      return result instanceof Response ? result : context.json(result as object, declaration.status);
    });
  }

  /** A route that only reads, and takes nothing but its path. */
  function lookup<Answer extends z.ZodType>(
    line: string,
    summary: string,
    answer: Answer,
    handle: Route<never, never, Answer>['handle'],
  ): void {
    route(line, { summary, answer, handle });
  }

  /** A route that does something to a reader, and answers with its state. */
  function action<Body>(
    line: string,
    summary: string,
    body: Option<Body> | undefined,
    act: (served: ServedReader, body: Body, context: Context) => unknown,
  ): void {
    const handle = async ({ served, body, context }: Call<Body, unknown>) => {
      await act(served, body, context);
      return served.describe();
    };
    route(line, { summary, body, answer: readerAnswer, handle });
  }

  return { app, declared, route, lookup, action };
}

export type Router = ReturnType<typeof router>;
