import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { apiAt, dial, ROOT, run, start } from '../command.ts';
import { PAGES } from '../docs/pages.ts';
import { framed, gather, VISA_TEXT } from '../support.ts';
import { emptyProject, packedPackage, USER_ENV } from './project.ts';

const repository = mkdtempSync(join(tmpdir(), 'securemag-repository-'));
afterAll(() => rmSync(repository, { recursive: true, force: true }));

/** A repository of the files as they are now, so that what is tested need not be committed. */
function gitUrl() {
  const git = (args, cwd = repository) => execFileSync('git', args.split(' '), { cwd, encoding: 'utf8' });
  const files = git('ls-files --cached --others --exclude-standard', ROOT).trim().split('\n');
  for (const file of files.filter((each) => existsSync(ROOT + each))) cpSync(ROOT + file, join(repository, file));
  for (const args of ['init -q', 'add -A', '-c user.name=test -c user.email=test@example.invalid commit -qm test'])
    git(args);
  return `git+file://${repository}`;
}

describe.each([
  ['npm pack', packedPackage],
  ['a git URL', gitUrl],
])('installed in an empty folder from %s', (_, source) => {
  const project = emptyProject([], { source });
  const installed = (...path) => join(project.folder, 'node_modules', ...path);

  async function serves() {
    const args = 'serve --json --tcp 0 --http 0 --pty port'.split(' ');
    const server = start(installed('.bin/securemag'), args, { cwd: project.folder, env: USER_ENV });
    const ports = JSON.parse((await server.stdout.match(/.*\n/))[0]);
    const page = await (await fetch(`http://127.0.0.1:${ports.http}/`)).text();
    expect((await fetch(`http://127.0.0.1:${ports.http}/${/src="(.*?)"/.exec(page)[1]}`)).status).toBe(200);
    const socket = await dial(ports.tcp);
    const received = gather(socket);
    socket.write(framed('49'));
    await received.take(1);
    await apiAt(ports.http)('POST readers/default/swipe');
    expect((await received.take(VISA_TEXT.length)).toString()).toBe(VISA_TEXT);
    return { pty: ports.pty, said: server.stderr.held.toString() };
  }

  it('serves the panel, a pty and a swipe', async () => expect((await serves()).pty).toMatch(/port$/));

  it('runs the shipped scenarios', async () =>
    expect(await project.sh('npx securemag run all')).toMatch(/\d\d passed, 0 failed/));

  it('writes the trainer', async () =>
    expect(await project.sh('securemag trainer --out t.html >/dev/null && head -c 20 t.html')).toMatch(
      /<!doctype html>/i,
    ));

  it('runs the example CI job', async () => {
    const shipped = 'node_modules/securemag-emulator';
    const job = `sh ${shipped}/docs/examples/ci-job.sh ${shipped}/scenarios 'node ${ROOT}test/fuzz/hosts/host.mjs'`;
    expect(await project.sh(job)).toMatch(/Passed \d+ runs/);
    expect(readFileSync(join(project.folder, 'reports/securemag.xml'), 'utf8')).toContain('failures="0"');
  });

  it('has its types, and every file that its docs link to', () => {
    const linked = [...PAGES, 'CHANGELOG.md'].flatMap((page) =>
      [...readFileSync(installed('securemag-emulator', page), 'utf8').matchAll(/\]\(([^)#:]+)[)#]/g)].map(([, link]) =>
        join(dirname(page), link),
      ),
    );
    expect(linked).toContain('docs/examples/serialport-pos.ts');
    const wanted = [...linked, 'dist/index.d.ts', 'dist/index.d.cts'];
    expect(wanted.filter((path) => !existsSync(installed('securemag-emulator', path)))).toEqual([]);
  });

  it('works without koffi, vitest and Playwright', async () => {
    rmSync(installed('@koromix'), { recursive: true });
    expect(['vitest', '@playwright'].filter((each) => existsSync(installed(each)))).toEqual([]);
    expect(await serves()).toEqual({ pty: undefined, said: expect.stringContaining('koffi is not installed') });
    project.write({
      'a.mjs': "import { createReader } from 'securemag-emulator'; import 'securemag-emulator/fuzz';",
      'a.cjs': "const { createReader } = require('securemag-emulator'); require('securemag-emulator/fuzz');",
    });
    for (const file of ['a.mjs', 'a.cjs'])
      expect(await project.sh(`echo 'console.log(createReader().swipe().bytes.length)' >>${file}; node ${file}`)).toBe(
        '81\n',
      );
  });
});

describe('installed by pnpm, which refuses install scripts', () => {
  const project = emptyProject(['pnpm@12.30.1']);

  it('exits with 0, and has a pty that works', async () => {
    project.write({ 'own/package.json': '{ "private": true }' });
    await project.sh(`cd own && pnpm add -D ${packedPackage()} --store-dir ../store`);
    project.write({
      'own/pos.cjs': `const port = require('fs').openSync(process.env.SECUREMAG_PTY, 'r+');
        require('fs').writeSync(port, Buffer.from('02527E032D', 'hex'));
        const reply = Buffer.alloc(7);
        for (let at = 0; at < 7; ) at += require('fs').readSync(port, reply, at, 7 - at);
        console.log(reply.toString('hex'));`,
    });
    expect(await project.sh('cd own && pnpm exec securemag exec --pty port -- node pos.cjs')).toContain(
      '06027e0131034f',
    );
  });
});

it.each([
  ['publint', ['run', '--strict'], 'All good'],
  ['attw', [], 'No problems found'],
])('is clean for %s', async (tool, args, verdict) => {
  const { status, stdout } = await run(`${ROOT}node_modules/.bin/${tool}`, [...args, packedPackage()]);
  expect([status, stdout]).toEqual([0, expect.stringContaining(verdict)]);
});
