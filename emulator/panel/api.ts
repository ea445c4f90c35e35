import { SecureMagError } from '../../protocol/errors.ts';
import { current } from './link.ts';

/** The trainer's page has its course, and its emulator, inside it. */
export const STANDALONE = document.getElementById('course') !== null;

/** Calls the control API. Its errors are thrown with their code and fix. */
export async function api<Answer>(method: string, path: string, body?: unknown, signal?: AbortSignal): Promise<Answer> {
  const { token } = current();
  const headers: HeadersInit = token ? { authorization: `Bearer ${token}` } : {};
  const response = await fetch(`api/${path}`, { method, headers, signal, body: JSON.stringify(body) });
  const answer = await response.json();
  if (!response.ok) throw new SecureMagError(answer.code, answer.message, answer.fix);
  return answer;
}

export function inWords(error: unknown): string {
  if (!(error instanceof SecureMagError)) return 'The emulator is not answering. Trying again…';
  return error.code === 'UNAUTHORIZED' ? 'This emulator asks for a token. Add #token=… to the address.' : error.message;
}
