// Each bundle lists the packages in it. The build fails unless every one of them has its licence's text.
import { readFileSync } from 'node:fs';

const LIST = 'licences.json';
const read = (path) => readFileSync(`node_modules/${path}`, 'utf8');

const HONO = () =>
  `This package declares the MIT licence and ships no text. This is that of hono, by the same authors.\n\n${read('hono/LICENSE')}`;
/** Packages with no licence file of their own. */
const ELSEWHERE = {
  '@hono/zod-openapi': HONO,
  '@hono/zod-validator': HONO,
  'des.js': () => /licen[sc]e\s+([\s\S]+)/i.exec(read('des.js/README.md'))?.[1],
};

/** The version of every package in any bundle of this build. */
export const bundled = new Map();

/** For vite's `build.license`. */
export const LICENCE_LIST = { fileName: LIST };

/** Takes that list out of a bundle's files, and gives each package's name, version and licence text. */
export function licencesIn(files) {
  const list = Object.values(files).find(({ fileName }) => fileName === LIST);
  return JSON.parse(list.source).map(({ name, version, text = ELSEWHERE[name]?.() }) => {
    if (!/copyright/i.test(text ?? ''))
      throw new Error(`${name} is bundled, and has no licence text. Say where it is in emulator/build/licences.mjs.`);
    bundled.set(name, version);
    return `${name} ${version}\n\n${text.trim()}`;
  });
}

/** A plugin that writes the texts beside a bundle. */
export const licenceFile = (fileName) => ({
  name: 'licence-file',
  config: () => ({ build: { license: LICENCE_LIST } }),
  generateBundle: {
    order: 'post',
    handler(_, files) {
      const source = licencesIn(files)
        .map((text) => `## ${text}\n`)
        .join('\n');
      delete files[LIST];
      this.emitFile({ type: 'asset', fileName, source: `# Licences of the bundled packages\n\n${source}` });
    },
  },
});
