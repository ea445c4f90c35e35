import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { runScenarios, serveControlApi } from '../../emulator/index.ts';
import { apiAt, closing, ROOT, run, securemag } from '../command.ts';
import { fileWith } from '../support.ts';

// Each folder holds what one release made and offered. Its files are never made again.
describe.each(['ca54a05', 'e2da2ed', '0c60f1b'])('what was made with release %s', (release) => {
  const path = (name) => `${ROOT}test/released/${release}/${name}`;
  const text = (name) => readFileSync(path(name), 'utf8');
  const lines = (name) => text(name).trim().split('\n');
  const promised = (...kinds) => lines('interface.txt').filter((line) => kinds.includes(line.split(' ')[0]));
  const expectKept = (wanted, offered) => {
    expect(wanted.length).toBeGreaterThan(20);
    expect(wanted.filter((line) => !offered.includes(line))).toEqual([]);
  };

  it('runs, for a program', async () => {
    const { stdout, stderr } = await run(process.execPath, [path('program.mjs')]);
    expect(stdout, stderr).toBe(text('program.txt'));
  });

  it.each(lines('next-swipes.txt').map((line) => line.split(' ')))(
    'gives the same next swipe, for the %s state file',
    async (name, swipe, ...flags) => {
      const state = fileWith('state.json', text(`${name}.state.json`));
      expect((await securemag(['emit', '--state', state, ...flags])).stdout).toBe(`${swipe}\n`);
    },
  );

  const scenarios = readdirSync(path('')).filter((name) => name.endsWith('.yaml') && name !== 'card.yaml');
  it.each(scenarios)('passes, for %s', async (name) => {
    expect(await runScenarios(path(name))).toMatchObject([{ failures: [] }]);
  });

  it('is the same card, for a card file', async () => {
    expect((await securemag(['emit', path('card.yaml'), '--output', 'text'])).stdout).toBe(text('card.txt'));
  });

  it('still finds every export', async () => {
    const listing = `for (const entry of ['', '/fuzz'])
      for (const name of Object.keys(await import('securemag-emulator' + entry)))
        console.log('export securemag-emulator' + entry, name);`;
    const { stdout } = await run(process.execPath, ['--input-type=module', '-e', listing]);
    // Another test holds the API report to the declarations.
    const report = readFileSync(`${ROOT}docs/reference/api.md`, 'utf8');
    const declared = [...report.matchAll(/## (\S+)\n\nExports (.*)/g)].flatMap(([, entry, names]) =>
      names.match(/\w+/g).map((name) => `declaration ${entry} ${name}`),
    );
    expectKept(promised('export', 'declaration'), [...stdout.split('\n'), ...declared]);
  });

  it('still finds every command and flag', async () => {
    const offered = [];
    for (const [, name] of (await securemag('--help')).stdout.matchAll(/^ {2}([a-z]+) /gm)) {
      const flags = (await securemag([name, '--help'])).stdout.matchAll(/^ {2}(--[\w-]+)/gm);
      offered.push(`command ${name}`, ...[...flags].map(([, flag]) => `flag ${name} ${flag}`));
    }
    expectKept(promised('command', 'flag'), offered);
  });

  it('still finds every route, with the keys that it took and gave', async () => {
    const { paths, components } = await apiAt(closing(await serveControlApi()).port)('GET openapi.json');
    const keysOf = (schema) => {
      const inner = components.schemas[schema?.$ref?.split('/').pop()] ?? schema?.anyOf?.[0] ?? schema?.items;
      return inner ? keysOf(inner) : Object.keys(schema?.properties ?? {});
    };
    const bodyKeys = (body) => keysOf(body?.content['application/json']?.schema);
    const offered = Object.entries(paths).flatMap(([url, methods]) =>
      Object.entries(methods).flatMap(([method, { parameters = [], requestBody, responses }]) => {
        const route = `${method.toUpperCase()} ${url}`;
        return [
          `route ${route}`,
          ...[...parameters.map(({ name }) => name), ...bodyKeys(requestBody)].map((key) => `takes ${route} ${key}`),
          ...bodyKeys(responses[200] ?? responses[201]).map((key) => `gives ${route} ${key}`),
        ];
      }),
    );
    expectKept(promised('route', 'takes', 'gives'), offered);
  });
});
