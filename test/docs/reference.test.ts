import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { serveControlApi } from '../../emulator/index.ts';
import { apiAt, closing, ROOT, securemag } from '../command.ts';
import { publicApi } from './declarations.ts';
import { expectPart, row } from './pages.ts';

// These reports make a break of the public interface show in review.

it('reports the declarations of every entry point', async () => {
  const seen = new Set();
  const entries = Object.entries(JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8')).exports).filter(
    ([, forms]) => forms.import,
  );
  await expectPart(
    'docs/reference/api.md',
    entries.map(
      ([
        path,
        {
          default: { types },
        },
      ]) => {
        const { exported, texts } = publicApi(ROOT + types, seen);
        expect(texts.length).toBeGreaterThan(1);
        // One public member of an inner type would publish the whole reader.
        expect(texts.filter((text) => /^class (HostLink|Line|Firmware|Journal|Handle)\b/.test(text))).toEqual([]);
        return `## securemag-emulator${path.slice(1)}\n\nExports ${exported.map((name) => `\`${name}\``).join(', ')}.\n\n\`\`\`ts\n${texts.join('\n')}\n\`\`\`\n`;
      },
    ),
  );
});

it('reports every flag, each under the commands that have it', async () => {
  const commands = [
    ...(await securemag('--help')).stdout.matchAll(/^ {2}([a-z]+) \[options/gm),
    [undefined, 'learn'],
  ].map(([, name]) => name);
  const groups = new Map();
  const owners = new Map();
  for (const name of commands) {
    for (const [, flag, about] of (await securemag(`${name} --help`)).stdout
      .replace(/\n {5,}/g, ' ')
      .matchAll(/^ {2}(--.*?) {2,}(.*)/gm)) {
      const line = row(`\`${flag}\``, about);
      owners.set(line, [...(owners.get(line) ?? []), `\`${name}\``]);
    }
  }
  for (const [line, names] of owners) groups.set(names.join(', '), [...(groups.get(names.join(', ')) ?? []), line]);
  expect(groups.size).toBeGreaterThan(8);
  await expectPart(
    'docs/reference/cli.md',
    [...groups].map(([names, lines]) => [row(names, ''), '|---|---|', ...lines, ''].join('\n')),
  );
});

it('reports every route, with the keys of its request', async () => {
  const { paths } = await apiAt(closing(await serveControlApi()).port)('GET openapi.json');
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { summary, parameters = [], requestBody }]) => {
      const schema = requestBody?.content['application/json'].schema;
      const keys = [
        ...parameters.filter((each) => each.in === 'query').map(({ name }) => name),
        ...Object.keys((schema?.anyOf?.[0] ?? schema)?.properties ?? {}),
      ];
      return row(
        `\`${method.toUpperCase()} ${path}\``,
        summary,
        keys.filter((key) => key !== 'state' || path !== '/api/readers').join(', '),
      );
    }),
  );
  await expectPart('docs/reference/control-api.md', [row('Route', 'Does', 'Takes'), '|---|---|---|', ...routes]);
});
