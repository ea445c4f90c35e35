import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { serveControlApi } from '../../emulator/index.ts';
import { apiAt, closing } from '../command.ts';
import { scratch } from '../support.ts';

describe('the control API', () => {
  it('answers 400 to JSON that is nested very deep, on every route that takes a body', async () => {
    const api = apiAt(closing(await serveControlApi()).port);
    const { id } = await api('POST readers');
    const deep = `${'['.repeat(100_000)}${']'.repeat(100_000)}`;
    const { paths } = await api('GET openapi.json');
    const posts = Object.keys(paths).filter((path) => paths[path].post);
    expect(posts.length).toBeGreaterThan(15);
    for (const path of posts) {
      for (const body of [deep, `{"damage": ${deep}}`]) {
        const { status, message } = await api(`POST ${path.slice('/api/'.length).replace(/{\w+}/, id)}`, body);
        expect([path, status, message]).toEqual([path, 400, 'The request body is nested more than 64 levels deep']);
      }
    }
  });

  it.each([
    ['GET', 'api/readers/r1/swipe', 405, 'POST', 'That path takes POST.'],
    ['PUT', 'api/readers/r1/faults', 405, 'GET, POST, DELETE', 'That path takes GET or POST or DELETE.'],
    ['DELETE', 'api/gateways', 405, 'GET, POST', 'That path takes GET or POST.'],
    ['POST', 'api/readers/r1/nothing', 404, null, 'GET /api/openapi.json describes them all.'],
    ['POST', 'nothing.js', 404, null, 'GET /api/openapi.json describes them all.'],
  ])('answers %s /%s with %d', async (method, path, status, allow, fix) => {
    const { port } = closing(await serveControlApi());
    const response = await fetch(`http://127.0.0.1:${port}/${path}`, { method });
    expect([response.status, response.headers.get('allow')]).toEqual([status, allow]);
    expect(await response.json()).toEqual({
      code: 'NOT_FOUND',
      message: `There is no route ${method} "/${path}"`,
      fix,
    });
  });

  it('starts a lesson or a drill by its name in any case, and suggests one for a misspelt name', async () => {
    const api = apiAt(closing(await serveControlApi()).port);
    const { id } = await api('POST lessons/Payment');
    expect(await api(`POST readers/${id}/next-page`)).toMatchObject({ number: 1, of: 5, failure: null });
    expect((await api(`POST readers/${id}/drill`, { part: 'check' })).message).toBe('This reader has no drill');
    expect(await api('POST drills/caps-lok')).toMatchObject({
      status: 404,
      fix: expect.stringContaining('"caps-lock"?'),
    });
  });

  it('ends a lesson at a reset, but not a drill, and not when the lesson goes back a page', async () => {
    const api = apiAt(closing(await serveControlApi()).port);
    const lesson = `readers/${(await api('POST lessons/payment')).id}`;
    await api(`POST ${lesson}/next-page`, { number: 2 });
    expect(await api(`POST ${lesson}/next-page`, { number: 1 })).toMatchObject({ number: 1, failure: null });
    expect(await api(`POST ${lesson}/next-page`)).toMatchObject({ number: 2, failure: null });
    await api(`POST ${lesson}/reset`);
    expect(await api(`POST ${lesson}/next-page`)).toMatchObject({ status: 400, message: 'This reader has no lesson' });

    const drill = `readers/${(await api('POST drills/caps-lock')).id}`;
    await api(`POST ${drill}/reset`);
    expect(await api(`POST ${drill}/drill`, { part: 'symptom' })).toMatchObject({ failure: null, verdict: null });
  });

  it('takes its token without the line end that a file leaves on it', async () => {
    const { port } = closing(await serveControlApi({ token: 'right\r\n' }));
    expect(await apiAt(port, { authorization: 'Bearer right' })('GET readers')).toEqual([]);
    await expect(serveControlApi({ token: '\n' })).rejects.toMatchObject({ code: 'BAD_OPTION' });
  });

  it('says that there are no ptys where the temporary folder cannot be written', async () => {
    const api = apiAt(closing(await serveControlApi()).port);
    const missing = join(scratch(), 'missing');
    onTestFinished(() => vi.unstubAllEnvs());
    vi.stubEnv('TMPDIR', missing);
    expect(await api('POST readers', { tcp: 0, pty: true })).toMatchObject({ status: 503, code: 'UNAVAILABLE' });
    expect(await api('GET readers')).toEqual([]);
  });
});
