import * as z from 'zod';
import { option } from '../../../protocol/options.ts';
import { GATEWAY_LIMIT_BYTES, parseGatewayFile } from '../../files/formats/options.ts';
import { GATEWAY_OPTIONS, RULE } from '../../gateway/options.ts';
import { gatewayTraffic } from '../../gateway/traffic.ts';
import { cardAnswer, trafficAnswer } from '../answers.ts';
import { type Router, timeoutMs } from '../routing.ts';
import { upload, uploaded } from '../uploads.ts';
import type { Gateways, ServedGateway } from './gateways.ts';
import { forbid } from './guards.ts';

const text = z.string().nullable();
const gatewayAnswer = z.object({ id: z.string(), url: z.string(), port: z.int() }).meta({ id: 'Gateway' });
const requestAnswer = z
  .object({
    result: z.enum(['approved', 'declined', 'error', 'timeout', 'drop']),
    reason: text,
    card: cardAnswer.nullable(),
    ksn: text,
    amount: text,
    body: z.string(),
    tracks: z.array(z.string()),
    detail: text.describe('Why the sale was not approved, in words'),
  })
  .meta({ id: 'GatewayRequest' });

const { host: _host, ...REQUEST_OPTIONS } = GATEWAY_OPTIONS;
const createBody = option.fields({
  ...REQUEST_OPTIONS,
  file: upload('A file of these options. Those beside it win'),
});

function describe({ id, url, port }: ServedGateway): z.output<typeof gatewayAnswer> {
  return { id, url, port };
}

export function gatewayRoutes({ route, lookup }: Router, gateways: Gateways): void {
  lookup('GET /api/gateways as listGateways', 'List the mock gateways', z.array(gatewayAnswer), () =>
    gateways.list().map(describe),
  );

  route('POST /api/gateways as createGateway', {
    summary: 'Start a mock gateway on a port of its own',
    body: createBody,
    answer: gatewayAnswer,
    status: 201,
    async handle({ body: { file, ...options } }) {
      const stored = file && parseGatewayFile(...uploaded(file, GATEWAY_LIMIT_BYTES));
      if (stored?.host !== undefined) forbid('A request may not choose where a gateway listens', 'Leave host out.');
      return describe(await gateways.create({ ...stored, ...options }));
    },
  });

  route('GET /api/gateways/:id/requests', {
    summary: 'List the requests that a gateway has had',
    answer: z.array(requestAnswer),
    handle: ({ id }) => gateways.get(id).requests(),
  });

  route('POST /api/gateways/:id/next-request', {
    summary: 'Get the oldest request that this route has not given yet, or wait for one',
    body: option.fields({ timeoutMs }),
    answer: requestAnswer,
    handle: ({ id, body, context }) => gateways.get(id).nextRequest({ ...body, signal: context.req.raw.signal }),
  });

  route('POST /api/gateways/:id/rules as addRule', {
    summary: 'Add a rule that is tried before the others',
    body: RULE,
    answer: gatewayAnswer,
    handle({ id, body }) {
      gateways.get(id).addRule(body);
      return describe(gateways.get(id));
    },
  });

  route('GET /api/gateways/:id/traffic as getGatewayTraffic', {
    summary: "Get a gateway's requests as the text that a failed test prints",
    answer: trafficAnswer,
    handle: ({ id }) => ({ text: gatewayTraffic(gateways.get(id).requests()) }),
  });

  route('DELETE /api/gateways/:id as removeGateway', {
    summary: 'Close a gateway',
    answer: z.object({ id: z.string() }),
    handle: ({ id }) => gateways.remove(id).then(() => ({ id })),
  });
}
