import { type ErrorCode, SecureMagError } from '../../protocol/errors.ts';
import { current } from './link.ts';

type Fetch = (path: string, init: RequestInit) => Promise<Response>;

let inPage: Fetch | undefined;

/** Has this function answer every request, in the place of a server. */
export function answerInPage(answer: Fetch): void {
  inPage = answer;
}

export function isStandalone(): boolean {
  return inPage !== undefined;
}

/** Calls the control API. Its errors are thrown with their code and fix. */
export async function api<Answer>(method: string, path: string, body?: unknown, signal?: AbortSignal): Promise<Answer> {
  const { token } = current();
  const headers: HeadersInit = token ? { authorization: `Bearer ${token}` } : {};
  const response = await (inPage ?? fetch)(`api/${path}`, { method, headers, signal, body: JSON.stringify(body) });
  const answer = await response.json();
  if (!response.ok) throw new SecureMagError(answer.code, answer.message, answer.fix);
  return answer;
}

export function codeOf(error: unknown): ErrorCode | undefined {
  return error instanceof SecureMagError ? error.code : undefined;
}

export function inWords(error: unknown): string {
  if (codeOf(error) === 'UNAUTHORIZED') return 'This emulator asks for a token. Add #token=… to the address.';
  return error instanceof SecureMagError ? error.message : 'The emulator is not answering. Trying again…';
}
