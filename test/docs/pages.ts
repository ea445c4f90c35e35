import { readdirSync, readFileSync } from 'node:fs';
import { expect } from 'vitest';

export const PAGES = [
  'README.md',
  ...readdirSync(new URL('../../docs', import.meta.url), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name.replaceAll('\\', '/')}`),
];
export const pageUrl = (page) => new URL(`../../${page}`, import.meta.url);
export const textOf = (page) => readFileSync(pageUrl(page), 'utf8');
export const row = (...cells) => `| ${cells.join(' | ')} |`;

/** Checks the generated part of a page. "npm run docs" writes it again. */
export function expectPart(page, lines) {
  const text = textOf(page).replace(/(?<=<!-- generated -->\n).*(?=<!-- end -->)/s, () => `${lines.join('\n')}\n`);
  return expect(text).toMatchFileSnapshot(`../../${page}`);
}
