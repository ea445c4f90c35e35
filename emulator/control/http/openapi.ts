import { OpenAPIHono, type RouteConfig } from '@hono/zod-openapi';
import * as z from 'zod';
import { attempt } from '../../../protocol/attempt.ts';
import { jsonOf } from '../../../protocol/options.ts';
import { packageVersion } from '../../files/package-files.ts';
import type { DeclaredRoute } from '../routing.ts';

const errorSchema = z.object({ code: z.string(), message: z.string(), fix: z.string() }).meta({ id: 'Error' });

/** The name of a route's function in a generated client, as in `getFaults` or `powerCycle`. It must never change. */
function operationIdOf(verb: string, path: string): string {
  const noun = path.split('/').findLast((part) => !part.startsWith(':'));
  const words = verb === 'POST' ? `${noun}` : `${verb.toLowerCase()}-${noun}`;
  return words.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
}

function parameter(name: string, place: 'path' | 'query', schema: { type?: 'string'; description?: string }) {
  return { name, in: place, required: place === 'path', description: schema.description, schema };
}

function operationOf({ verb, path, name, summary, body, query, answer, ...route }: DeclaredRoute): RouteConfig {
  const json = (schema: object, type = 'application/json') => ({ content: { [type]: { schema } } });
  const inPath = (path.match(/(?<=:)\w+/g) ?? []).map((key) => parameter(key, 'path', { type: 'string' }));
  const queryKeys = Object.entries<object>(Object(query?.json.properties));
  const parameters = [...inPath, ...queryKeys.map(([key, schema]) => parameter(key, 'query', schema))];
  return {
    method: verb.toLowerCase() as RouteConfig['method'],
    path: path.replace(/:(\w+)/g, '{$1}'),
    operationId: name ?? operationIdOf(verb, path),
    summary,
    ...(route.open && { security: [] }),
    ...(parameters.length > 0 && { parameters }),
    request: { body: body && { required: !attempt(() => body.read({})), ...json(jsonOf(body)) } },
    responses: {
      [route.status ?? 200]: { description: summary, ...json(answer, route.streams && 'text/event-stream') },
      default: { description: 'An error', ...json(errorSchema) },
    },
  };
}

export function openApiDocument(routes: DeclaredRoute[]): object {
  const api = new OpenAPIHono();
  for (const route of routes) api.openAPIRegistry.registerPath(operationOf(route));
  const description = 'Needed only where the emulator was started with a token';
  api.openAPIRegistry.registerComponent('securitySchemes', 'token', { type: 'http', scheme: 'bearer', description });
  return api.getOpenAPI31Document({
    openapi: '3.1.0',
    info: { title: 'securemag-emulator control API', version: packageVersion() },
    security: [{ token: [] }, {}],
  });
}
