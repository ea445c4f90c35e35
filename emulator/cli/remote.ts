import { once } from 'node:events';
import { type RequestOptions, request } from 'node:http';
import { json } from 'node:stream/consumers';
import type { Command } from '@commander-js/extra-typings';
import { type ErrorCode, misuse, SecureMagError } from '../../protocol/errors.ts';
import { isRecord } from '../../protocol/input.ts';
import { checked, type FlagsOf, flagGroup, PORT } from './flags.ts';

export const USUAL_PORTS = { tcp: 7811, http: 7813 } as const;

const remoteFlags = (command: Command) =>
  command
    .option('--http <port>', `the port of the control API on this machine (default ${USUAL_PORTS.http})`)
    .option('--url <url>', 'the address of the control API (or SECUREMAG_URL)')
    .option('--token <token>', 'its token, if it has one (or SECUREMAG_TOKEN)')
    .option('--reader <id>', 'which reader', 'default')
    .option('--json', 'print the answer as JSON');

export const addRemoteFlags = flagGroup(remoteFlags);
export type RemoteFlags = FlagsOf<typeof remoteFlags>;

function baseUrl(flags: RemoteFlags): URL {
  const port = checked(flags, 'http', PORT);
  const named = flags.url ?? (port === undefined ? process.env.SECUREMAG_URL : undefined);
  const text = named?.replace(/^(?![a-z]+:\/\/)/i, 'http://') ?? `http://127.0.0.1:${port ?? USUAL_PORTS.http}`;
  if (URL.canParse(text) && new URL(text).protocol === 'http:') return new URL(text);
  misuse(`${named} is not an http address`, 'Write it as http://127.0.0.1:7813.');
}

/** Gives the status and the JSON of the answer. */
export async function exchange(url: URL, options: RequestOptions, body?: unknown): Promise<[number, unknown]> {
  const sent = request(url, { ...options, agent: false }).end(JSON.stringify(body));
  const [response] = await once(sent, 'response');
  // A failure from here on shows in the response.
  sent.on('error', () => undefined);
  return [response.statusCode, await json(response)];
}

/** Calls a route of one reader in a running emulator. */
export async function call<Answer>(flags: RemoteFlags, method: string, route: string, body?: unknown): Promise<Answer> {
  const url = new URL(`/api/readers/${encodeURIComponent(String(flags.reader))}${route}`, baseUrl(flags));
  const token = (flags.token ?? process.env.SECUREMAG_TOKEN)?.trim();
  if (token && /[^\x20-\x7e\x80-\xff]/.test(token))
    misuse('The token has a character that HTTP cannot carry', 'Look for a line break inside it.');
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  const [status, answer] = await exchange(url, { method, headers }, body).catch(() => {
    const fix = 'Start one with "securemag serve", or name it with --http or --url.';
    throw new SecureMagError('UNAVAILABLE', `No emulator answers at ${url.origin}`, fix);
  });
  if (status < 400) return answer as Answer;
  const { code = 'UNAVAILABLE', message = `It answered ${status}`, fix = '' } = isRecord(answer) ? answer : {};
  throw new SecureMagError(code as ErrorCode, String(message), String(fix));
}
