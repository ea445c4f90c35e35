import { readdirSync, readFileSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { setFlagsFromString } from 'node:v8';
import { getRequestListener } from '@hono/node-server';
import { getMimeType } from 'hono/utils/mime';
import { PROFILE_LIMIT_BYTES, parseProfile } from '../../files/formats/profile.ts';
import { packageFile, packageVersion } from '../../files/package-files.ts';
import { loadDrill, loadLesson, shipped } from '../../files/scenario-files.ts';
import { createApp } from '../app.ts';
import type { Fleet } from '../fleet.ts';
import { type App, router } from '../routing.ts';
import { type Upload, uploaded } from '../uploads.ts';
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

/** In a process of our own, Hono may put its much lighter Request and Response in place of the global ones. */
export function requestHandler(
  { fleet, gateways }: { fleet: Fleet; gateways: Gateways },
  host: string,
  token: string | undefined,
  ownProcess: boolean,
): RequestListener {
  const lessons = { names: () => [...shipped('lessons').keys()], load: loadLesson };
  const drills = { names: () => [...shipped('drills').keys()], load: loadDrill };
  const readProfile = (file: Upload) => parseProfile(...uploaded(file, PROFILE_LIMIT_BYTES));
  const services = { fleet, version: packageVersion(), lessons, drills, ptyPath, readProfile };
  const app = createApp(services, guard(host, token));
  gatewayRoutes(router(app, fleet), gateways);
  servePanel(app);
  // Left alone, V8 lets the heap grow to four times what is in use before it collects, which doubles a large fleet.
  // It comes this late because V8 rejects every code cache once a flag has changed.
  if (ownProcess) setFlagsFromString('--heap-growing-percent=30');
  return getRequestListener(app.fetch, { overrideGlobalObjects: ownProcess });
}
