import { createServer, type RequestListener } from 'node:http';
import { misuse } from '../../../protocol/errors.ts';
import { checkKnownOptions, type OptionsOf, option } from '../../../protocol/options.ts';
import { type Listener, LOOPBACK, listenForHttp } from '../../transports/listener.ts';
import { LISTEN_OPTIONS } from '../../transports/options.ts';
import type { Fleet } from '../fleet.ts';
import { Gateways } from './gateways.ts';
import { isLoopback } from './guards.ts';
import { fleetOn } from './ports.ts';

export const CONTROL_OPTIONS = {
  ...LISTEN_OPTIONS,
  /** Requests must carry it as a bearer token. Required on any address but loopback. */
  token: option.text(0, 8192),
};
export interface ControlOptions extends OptionsOf<typeof CONTROL_OPTIONS> {}

interface Loading {
  /** The process is ours, so its globals may be changed. */
  ownProcess?: boolean;
  /** The routes are loaded at the first request, which then takes longer. They are most of the time that a start takes. */
  lazy?: boolean;
}

export function assertSafeToListen({ host = LOOPBACK, token }: ControlOptions): void {
  if (token === undefined ? isLoopback(host) : token.trim() !== '') return;
  misuse(`Listening on ${host} needs a token for the control API`, 'Give --token, or set SECUREMAG_TOKEN.');
}

export async function serveFleet(
  served: { fleet: Fleet; gateways: Gateways },
  options: ControlOptions,
  { ownProcess = false, lazy }: Loading = {},
): Promise<Listener> {
  assertSafeToListen(options);
  // A token that was read from a file often ends in a line break, which no header can carry.
  const [host, token] = [options.host ?? LOOPBACK, options.token?.trim()];
  let handler: Promise<RequestListener> | undefined;
  const load = (): Promise<RequestListener> => {
    handler ??= import('./handler.ts').then((it) => it.requestHandler(served, host, token, ownProcess));
    return handler;
  };
  const server = createServer(lazy ? async (request, response) => (await load())(request, response) : await load());
  return listenForHttp(server, options, 'HTTP');
}

/** Starts the control API and the panel, with no readers yet. Closing it closes the readers and gateways that it made. */
export async function serveControlApi(given?: ControlOptions): Promise<Listener> {
  const options = checkKnownOptions(CONTROL_OPTIONS, given, 'serveControlApi');
  const host = options.host ?? LOOPBACK;
  const [fleet, gateways] = [fleetOn(host), new Gateways(host)];
  const listener = await serveFleet({ fleet, gateways }, options);
  async function close(): Promise<void> {
    await Promise.all([fleet.close(), gateways.close(), listener.close()]);
  }
  return { ...listener, close };
}
