import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { apiAt, closing } from '../command.ts';

/**
 * Stands between a client and the emulator, and keeps each exchange with the operation that the OpenAPI document says
 * it is. The client gets its answer once `onAnswer` has run, or a closed connection where `drops` says so.
 */
export async function recorder(http, { token, onAnswer, drops } = {}) {
  const document = await apiAt(http, { authorization: `Bearer ${token}` })('GET openapi.json');
  const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ path, method, ...operation })),
  );
  const exchanges = [];
  const server = createServer(async (request, response) => {
    const { method } = request;
    const url = new URL(request.url, `http://127.0.0.1:${http}`);
    const body = (await text(request)) || undefined;
    const left = new AbortController();
    response.on('close', () => left.abort());
    const headers = { authorization: request.headers.authorization };
    const passed = await fetch(url, { method, body, headers, signal: left.signal }).catch(() => null);
    if (!passed) return response.destroy();
    const answer = await passed.text();
    const path = url.pathname.replace(/(readers|gateways)\/[^/]+/, '$1/{id}');
    const exchange = {
      operation: operations.find((each) => each.path === path && each.method === method.toLowerCase()),
      body: body && JSON.parse(body),
      query: Object.fromEntries(url.searchParams),
      status: passed.status,
      answer: JSON.parse(answer),
    };
    exchanges.push(exchange);
    await onAnswer?.(exchange);
    return drops?.(exchange) ? response.destroy() : response.writeHead(passed.status).end(answer);
  });
  await once(closing(server).listen(0, '127.0.0.1'), 'listening');
  return { document, operations, exchanges, url: `http://127.0.0.1:${server.address().port}` };
}
