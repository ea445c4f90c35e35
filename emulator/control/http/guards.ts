import { timingSafeEqual } from 'node:crypto';
import type { MiddlewareHandler } from 'hono';
import { SecureMagError } from '../../../protocol/errors.ts';
import { sha256 } from '../../../protocol/security/ciphers.ts';
import { quote } from '../../../protocol/text.ts';

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

export function forbid(cause: string, fix: string): never {
  throw new SecureMagError('FORBIDDEN', cause, fix);
}

/**
 * Keeps other web pages out. On loopback a foreign Host header means DNS rebinding. Anywhere else the server has
 * names that it cannot know, so there the token does that job.
 */
export function guard(listenHost: string, token: string | undefined): MiddlewareHandler {
  return async (context, next) => {
    const host = context.req.header('host') ?? '';
    const origin = context.req.header('origin');
    if (isLoopback(listenHost) && !isLoopback(host.replace(/:\d+$/, '')))
      forbid(`The Host header ${quote(host)} is not this machine`, 'Use 127.0.0.1 or localhost.');
    if (origin !== undefined && origin.replace(/^https?:\/\//, '') !== host)
      forbid(`Pages from ${quote(origin)} may not use this API`, 'Call it from your test process, not from the page.');
    if (token !== undefined && context.req.path.startsWith('/api') && context.req.path !== '/api/health') {
      const given = /^Bearer (.+)$/i.exec(context.req.header('authorization') ?? '')?.[1] ?? '';
      const fix = 'Set SECUREMAG_TOKEN to the token of the emulator, or send "Authorization: Bearer TOKEN".';
      if (!timingSafeEqual(sha256(given), sha256(token)))
        throw new SecureMagError('UNAUTHORIZED', 'The token is missing or wrong', fix);
    }
    await next();
  };
}
