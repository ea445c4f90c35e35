import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { runScenarios } from '../../emulator/index.ts';
import { SETTINGS } from '../../protocol/settings/table.ts';
import { BIN, run, serve } from '../command.ts';
import { fileWith, hex } from '../support.ts';
import { PAGES, pageUrl, textOf } from './pages.ts';

const blocks = (language) =>
  PAGES.flatMap((page) =>
    [...textOf(page).matchAll(new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, 'gs'))].map(([, code]) => [page, code]),
  );
/** In a page's output, … stands for anything. */
const pattern = (text) =>
  new RegExp(
    `^${text
      .trim()
      .replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')
      .replaceAll('…', '[^]*')}$`,
  );

describe('the examples in the docs', () => {
  it.each(blocks('js'))('print what %s says (%#)', async (_, code) => {
    const { status, stdout, stderr } = await run(process.execPath, ['--input-type=module', '-e', code]);
    expect(status, stderr).toBe(0);
    // An example that is a test shows no output of its own.
    if (code.includes('node:test')) return expect(stdout).toMatch(/pass 1\b/);
    expect(stdout.trim()).toMatch(pattern([...code.matchAll(/\/\/ → (.*)/g)].map(([, line]) => line).join('\n')));
  });

  it.skipIf(process.platform === 'win32').each(blocks('console'))(
    'give the output that %s shows (%#)',
    async (_, session) => {
      const { http } = await serve();
      for (const [, command, output] of session.matchAll(/^\$ (.*)\n((?:[^$].*\n)*)/gm)) {
        const { stdout, stderr } = await run(
          'sh',
          ['-c', command.replaceAll('npx securemag', `"${process.execPath}" "${BIN}"`)],
          { env: { SECUREMAG_URL: `127.0.0.1:${http}` } },
        );
        expect(stdout.replaceAll('\r', '\n').trim(), stderr).toMatch(pattern(output));
      }
    },
  );

  it.each(blocks('yaml'))('are scenarios that pass in %s (%#)', async (_, text) => {
    expect(await runScenarios(fileWith('a.yaml', text))).toMatchObject([{ failures: [] }]);
  });
});

it.each(PAGES)('%s links only to headings that exist', (page) => {
  const anchorsOf = (url) =>
    [...readFileSync(url, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const links = [...textOf(page).matchAll(/\]\(([^)#:]*)#([^)]+)\)/g)];
  const broken = links.filter(([, file, anchor]) => !anchorsOf(new URL(file, pageUrl(page))).includes(anchor));
  expect(broken.map(([link]) => link)).toEqual([]);
});

it.each(PAGES)('%s links only to files that exist', (page) => {
  const links = [...textOf(page).matchAll(/\]\(([^)#:]+)[)#]/g)].map(([, link]) => link);
  expect(links.filter((link) => !existsSync(new URL(link, pageUrl(page))))).toEqual([]);
});

describe('the fidelity page', () => {
  const text = textOf('docs/reference/fidelity.md');
  const rows = text
    .split('\n')
    .filter((line) => line.startsWith('| ') && !line.includes('| Grade |'))
    .map((line) => line.slice(2, -2).split(' | '));

  it('gives every row a grade and a test', () => {
    expect(rows.length).toBeGreaterThan(80);
    const named = (test) =>
      ['.test.ts', '.system.ts'].some((ending) => existsSync(pageUrl(`test/${test.replaceAll('`', '')}${ending}`)));
    expect(
      rows.filter(
        ([, , grade, tests]) =>
          !/documented|captured|inferred|stored only/.test(grade) || !tests.split(', ').every(named),
      ),
    ).toEqual([]);
  });

  it('has every row of the settings table, and marks the stored-only ones', () => {
    const section = text.slice(text.indexOf('## Settings'), text.indexOf('## Keys'));
    const graded = rows
      .filter((cells) => section.includes(cells.join(' | ')))
      .flatMap(([ids, , grade]) =>
        (ids.match(/\b[\dA-F]{2}\b/g) ?? []).map((id) => `${id} ${grade === 'stored only'}`),
      );
    expect(graded.sort()).toEqual(
      Object.values(SETTINGS).map(({ id, storedOnly = false }) => `${hex([id])} ${storedOnly}`),
    );
  });
});
