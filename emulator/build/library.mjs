// The code is built once, as CommonJS, which every loader can read. The ES modules only pass its names on, so a
// process that mixes `import` and `require` still has one copy.
import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import inject from '@rollup/plugin-inject';
import { build } from 'vite';
import { deferred } from './deferred.mjs';
import { licenceFile } from './licences.mjs';
import { ENTRIES, INSTALLED } from './manifest.mjs';
import { prune } from './prune.mjs';

/** Jest's jsdom hides these globals, or has its own that Node's cannot work with. */
const nodeGlobals = (file, names, filter) => ({
  ...inject({ ...filter, modules: Object.fromEntries(names.map((name) => [name, [resolve(file), name]])) }),
  enforce: 'post',
});

const FOR_TEXT = nodeGlobals('emulator/build/text-globals.mjs', ['TextDecoder', 'TextEncoder', 'structuredClone'], {
  // What is sent to a page as text must keep the page's own.
  include: [/\/(protocol|emulator)\/.*\.ts$/, /\/node_modules\/(hono|@hono)\//],
  exclude: [/\/transports\/(browser|keyboard)\//],
});

const FOR_HTTP = nodeGlobals(
  'emulator/build/http-globals.mjs',
  ['global', 'Request', 'Response', 'Headers', 'URL', 'Blob', 'AbortController', 'ReadableStream', 'TransformStream'],
  { include: [/\/emulator\/(control|gateway)\//, /\/node_modules\/(hono|@hono)\//] },
);

const passOn = (name, names) => `import all from './${name}.cjs';\n\nexport const { ${names.join(', ')} } = all;\n`;

/** vitest can only be imported, so its ES module has to do that itself. */
const VITEST = `import { test as base } from 'vitest';
import fixtures from './lib/vitest-fixtures.cjs';

export const test = fixtures.withReader(base);
`;

export async function buildLibrary() {
  const { output } = await build({
    configFile: false,
    logLevel: 'warn',
    plugins: [deferred(), prune, FOR_TEXT, FOR_HTTP, licenceFile('lib/licenses.md')],
    ssr: { noExternal: true, external: INSTALLED },
    build: {
      ssr: true,
      target: 'node20',
      emptyOutDir: false,
      rolldownOptions: {
        input: {
          ...ENTRIES,
          vitest: 'emulator/testing/vitest-globals.ts',
          'lib/vitest-fixtures': 'emulator/testing/vitest-fixtures.ts',
        },
        preserveEntrySignatures: 'strict',
        checks: { preferBuiltinFeature: false, bundlerTimings: false },
        output: {
          format: 'cjs',
          strict: true,
          // All that the main entry point always loads goes into one file, since each file costs time of its own.
          codeSplitting: { groups: [{ name: 'core', test: /emulator.index\.ts$/ }] },
          entryFileNames: '[name].cjs',
          chunkFileNames: 'lib/[name]-[hash].cjs',
          // Jest has no `import()`.
          dynamicImportInCjs: false,
          comments: { jsdoc: false, annotation: false },
        },
      },
    },
  });
  for (const { name, exports } of output.filter(({ isEntry, name }) => isEntry && name in ENTRIES))
    writeFileSync(`dist/${name}.js`, name === 'vitest' ? VITEST : passOn(name, exports));
}
