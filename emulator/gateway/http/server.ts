import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { SecureMagError } from '../../../protocol/errors.ts';
import { checkOptions } from '../../../protocol/options.ts';
import { decodeText, plural } from '../../../protocol/text.ts';
import { USUAL_TIMEOUT_MS, WAIT_OPTIONS, type WaitOptions } from '../../../protocol/wait-options.ts';
import { Waiters } from '../../../protocol/waiters.ts';
import { WALL_CLOCK } from '../../system/wall-clock.ts';
import { addressOf, listenForHttp } from '../../transports/listener.ts';
import { type Decision, Gateway, type GatewayRequest, MOST_REQUESTS } from '../gateway.ts';
import type { GatewayOptions, GatewayRule } from '../options.ts';
import { type Entry, findPayment } from './fields.ts';
import { replyTo } from './reply.ts';

const BODY_LIMIT_BYTES = 256 * 1024;
const MOST_CONNECTIONS = 256;

export interface MockGateway {
  /** Such as `http://127.0.0.1:40123`. A POS may post to any path under it. */
  readonly url: string;
  /** The last 1,000 requests, the oldest first. */
  requests(): GatewayRequest[];
  /** Gives the oldest request that it has not given yet, and waits for one if there is none. */
  nextRequest(options?: WaitOptions): Promise<GatewayRequest>;
  /** Adds a rule that is tried before all the others. */
  addRule(rule: GatewayRule): void;
  close(): Promise<void>;
}

/** Gives undefined as soon as the body is over the limit. */
function bodyOf(request: IncomingMessage): Promise<Buffer | undefined> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > BODY_LIMIT_BYTES) resolve(undefined);
      else chunks.push(chunk);
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
  });
}

async function multipartFields(bytes: Buffer, type: string): Promise<Entry[]> {
  const response = new Response(new Uint8Array(bytes), { headers: { 'content-type': type } });
  return [...(await response.formData().catch(() => []))];
}

async function decide(gateway: Gateway, request: IncomingMessage): Promise<Decision> {
  const bytes = await bodyOf(request);
  if (!bytes) return gateway.charge({}, '', `The body is over the limit of ${BODY_LIMIT_BYTES / 1024} KiB.`);
  const { 'content-type': type = '', 'content-encoding': encoding = 'identity' } = request.headers;
  if (encoding !== 'identity')
    return gateway.charge({}, '', 'The body is compressed, and this gateway takes only text.');
  const body = decodeText(bytes) ?? bytes.toString('latin1');
  const form = /^multipart\/form-data/i.test(type) ? await multipartFields(bytes, type) : undefined;
  const { payment, flaw } = findPayment(body, form, gateway.options.fields);
  return gateway.charge(payment, body, flaw);
}

async function answer(gateway: Gateway, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const { origin = '*', 'access-control-request-headers': asked = '*' } = request.headers;
  const headers = {
    'access-control-allow-origin': origin,
    'access-control-allow-credentials': 'true',
    'access-control-allow-methods': 'POST, PUT',
    'access-control-allow-headers': asked,
    'access-control-allow-private-network': 'true',
    'x-content-type-options': 'nosniff',
  };
  const send = (status: number, type: string, body: string): void =>
    void response
      .writeHead(status, { ...headers, 'content-type': type, 'content-length': Buffer.byteLength(body) })
      .end(body);
  if (request.method === 'OPTIONS') return send(200, 'text/plain', '');
  if (request.method !== 'POST' && request.method !== 'PUT')
    return send(405, 'text/plain', 'This is a mock payment gateway. It takes a sale as a POST to any path.\n');

  const decision = await decide(gateway, request);
  if (decision.request.result === 'timeout') return;
  const finish = (): void => {
    if (decision.request.result === 'drop') return void request.socket.destroy();
    const { status, type, body } = replyTo(decision, gateway.options.replies);
    send(status, type, body);
  };
  if (decision.delayMs === 0) finish();
  else response.once('close', WALL_CLOCK.after(decision.delayMs, finish).cancel);
}

export async function listenAsGateway(gateway: Gateway): Promise<MockGateway> {
  const server = createServer({ noDelay: true }, (request, response) =>
    answer(gateway, request, response).catch(() => response.destroy()),
  );
  server.maxConnections = MOST_CONNECTIONS;
  const { host, port, close } = await listenForHttp(server, gateway.options, 'the gateway');
  const url = `http://${addressOf(host)}:${port}`;

  const unread: GatewayRequest[] = [];
  const waiters = new Waiters();
  const stopListening = gateway.charged.on((request) => {
    if (unread.push(request) > MOST_REQUESTS) unread.shift();
    waiters.wake();
  });
  const closedError = (): Error =>
    new SecureMagError('DISCONNECTED', 'The gateway is closed', 'Wait for the request before the test ends.');
  function timeoutError(timeoutMs: number): Error {
    const { length } = gateway.requests();
    const earlier = plural(length, 'request');
    const cause = length > 0 ? `no new request in ${timeoutMs} ms, after ${earlier}` : `no request in ${timeoutMs} ms`;
    const fix = `Check that the POS posts to ${url}, and look for the swipe in the reader's traffic.`;
    return new SecureMagError('TIMEOUT', `The gateway got ${cause}`, fix);
  }

  return {
    url,
    requests: () => gateway.requests(),
    addRule(rule) {
      if (!server.listening) throw closedError();
      gateway.addRule(rule);
    },
    async nextRequest(options) {
      const wait = checkOptions(WAIT_OPTIONS, options, 'The options of nextRequest');
      const { timeoutMs = USUAL_TIMEOUT_MS, signal } = wait;
      let request: GatewayRequest | undefined;
      const take = (): boolean => {
        request = unread.shift();
        return request !== undefined || !server.listening;
      };
      await waiters.until(take, WALL_CLOCK, { timeoutMs, signal });
      if (request) return request;
      signal?.throwIfAborted();
      throw server.listening ? timeoutError(timeoutMs) : closedError();
    },
    close() {
      stopListening();
      return close().finally(waiters.wake);
    },
  };
}

/** Starts a mock payment gateway, which decrypts and judges what a POS posts to it. */
export async function serveGateway(options?: GatewayOptions): Promise<MockGateway> {
  return listenAsGateway(new Gateway(options));
}
