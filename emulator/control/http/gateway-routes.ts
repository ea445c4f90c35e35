import type { Context } from 'hono';
import * as z from 'zod';
import { SecureMagError } from '../../../protocol/errors.ts';
import { fields, schemaOf, shapeOf } from '../../../protocol/schema.ts';
import { GATEWAY_LIMIT_BYTES, parseGatewayFile } from '../../files/formats/gateway.ts';
import { GATEWAY_OPTIONS, RULE } from '../../gateway/options.ts';
import { gatewayTraffic } from '../../gateway/traffic.ts';
import { type Router, timeoutMs } from '../routing.ts';
import { uploaded, uploadSchema } from '../uploads.ts';
import type { Gateways, ServedGateway } from './gateways.ts';

const text = z.string().nullable();
const gatewayAnswer = z.object({ id: z.string(), url: z.string(), port: z.int() }).meta({ id: 'Gateway' });
const requestAnswer = z
  .object({
    result: z.enum(['approved', 'declined', 'error', 'timeout', 'drop']),
    reason: text,
    card: z.object({ pan: text, last4: text, name: text, expiry: text, serviceCode: text }).nullable(),
    ksn: text,
    amount: text,
    body: z.string(),
    tracks: z.array(z.string()),
    detail: text.describe('Why the sale was not approved, in words'),
  })
  .meta({ id: 'GatewayRequest' });

const { host: _host, ...REQUEST_OPTIONS } = GATEWAY_OPTIONS;
const createBody = fields({
  ...shapeOf(REQUEST_OPTIONS),
  file: uploadSchema.optional().describe('A file of these options. Those beside it win'),
});

function describe({ id, url, port }: ServedGateway): z.output<typeof gatewayAnswer> {
  return { id, url, port };
}

export function gatewayRoutes(route: Router, gateways: Gateways): void {
  const named = ({ req }: Context): ServedGateway => gateways.get(req.param('id') ?? '');

  route('GET /api/gateways', {
    summary: 'List the mock gateways',
    answer: z.array(gatewayAnswer),
    handle: () => gateways.list().map(describe),
  });

  route('POST /api/gateways', {
    summary: 'Start a mock gateway on a port of its own',
    body: createBody,
    answer: gatewayAnswer,
    status: 201,
    async handle({ body: { file, ...options } }) {
      const stored = file && parseGatewayFile(...uploaded(file, GATEWAY_LIMIT_BYTES));
      if (stored?.host !== undefined)
        throw new SecureMagError('FORBIDDEN', 'A request may not choose where a gateway listens', 'Leave host out.');
      return describe(await gateways.create({ ...stored, ...options }));
    },
  });

  route('GET /api/gateways/:id/requests', {
    summary: 'List the requests that a gateway has had',
    answer: z.array(requestAnswer),
    handle: ({ context }) => named(context).requests(),
  });

  route('POST /api/gateways/:id/next-request', {
    summary: 'Get the oldest request that this route has not given yet, or wait for one',
    body: fields({ timeoutMs }),
    answer: requestAnswer,
    handle: ({ body, context }) => named(context).nextRequest({ ...body, signal: context.req.raw.signal }),
  });

  route('POST /api/gateways/:id/rules', {
    summary: 'Add a rule that is tried before the others',
    body: schemaOf(RULE),
    answer: gatewayAnswer,
    handle({ body, context }) {
      named(context).addRule(body);
      return describe(named(context));
    },
  });

  route('GET /api/gateways/:id/traffic', {
    summary: "Get a gateway's requests as the text that a failed test prints",
    answer: z.object({ text: z.string() }),
    handle: ({ context }) => ({ text: gatewayTraffic(named(context).requests()) }),
  });

  route('DELETE /api/gateways/:id', {
    summary: 'Close a gateway',
    answer: z.object({ id: z.string() }),
    async handle({ context }) {
      const { id } = named(context);
      await gateways.remove(id);
      return { id };
    },
  });
}
