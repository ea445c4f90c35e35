import { readdirSync, readFileSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import type { Context } from 'hono';
import { getMimeType } from 'hono/utils/mime';
import { PROFILE_LIMIT_BYTES, parseProfile } from '../../files/formats/options.ts';
import { packageFile } from '../../files/package-files.ts';
import { loadScenario, shipped } from '../../files/scenario-files.ts';
import { createApi } from '../app.ts';
import type { Fleet } from '../fleet.ts';
import type { Services } from '../routing.ts';
import { uploaded } from '../uploads.ts';
import { gatewayRoutes } from './gateway-routes.ts';
import type { Gateways } from './gateways.ts';
import { guard } from './guards.ts';
import { ptyPath } from './ports.ts';

const PAGE_HEADERS = {
  'content-security-policy': "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-cache',
};

/** Only the names in the panel's own folder are served, so no path can lead out of it. */
function panelFile(context: Context): Response | Promise<Response> {
  const name = context.req.param('file') ?? 'index.html';
  if (!readdirSync(packageFile('dist', 'panel')).includes(name)) return context.notFound();
  const headers = { 'content-type': getMimeType(name) ?? 'text/plain', ...PAGE_HEADERS };
  return context.body(readFileSync(packageFile('dist', 'panel', name)), 200, headers);
}

/** In a process of our own, Hono may put its much lighter Request and Response in place of the global ones. */
export function requestHandler(
  { fleet, gateways }: { fleet: Fleet; gateways: Gateways },
  host: string,
  token: string | undefined,
  ownProcess: boolean,
): RequestListener {
  const shelf: Services['shelf'] = (kind) => [...shipped(kind)].map(([name, file]) => [name, loadScenario(file)]);
  const readProfile: Services['readProfile'] = (file) => parseProfile(...uploaded(file, PROFILE_LIMIT_BYTES));
  const api = createApi({ fleet, shelf, ptyPath, readProfile }, guard(host, token));
  gatewayRoutes(api, gateways);
  for (const path of ['/api/openapi.json', '/openapi.json'])
    api.app.get(path, async ({ json }) => json((await import('./openapi.ts')).openApiDocument(api.declared)));
  api.app.get('/:file?', panelFile);
  return getRequestListener(api.app.fetch, { overrideGlobalObjects: ownProcess });
}
