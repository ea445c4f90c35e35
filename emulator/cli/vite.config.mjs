import { readFileSync } from 'node:fs';
import { defineConfig } from 'vite';
import { deferred } from '../build/deferred.mjs';
import { licenceFile } from '../build/licences.mjs';
import { INSTALLED } from '../build/manifest.mjs';
import { prune } from '../build/prune.mjs';

const COMPILE_CACHE = `(() => {\n${readFileSync('emulator/cli/compile-cache.cjs', 'utf8')}})();`;

/**
 * Each file costs time, so all that these modules load goes into two. Commander is kept out of the first file, which no
 * cache covers. A profile must not load the servers for its merging.
 */
const groups = [
  { name: 'core', test: /(cli.emit\.ts|commander-js.extra-typings.esm\.mjs|merge-options\.ts)$/ },
  { name: 'servers', test: /cli.exec\.ts$/ },
];

// A bundle of its own, pruned and minified, since loading is most of a short run's time.
export default defineConfig({
  logLevel: 'warn',
  plugins: [deferred(), prune, licenceFile('licenses.md')],
  // The command shares its xstate with nobody, and a bundled one loads faster.
  ssr: { noExternal: true, external: INSTALLED.filter((name) => name !== 'xstate') },
  build: {
    ssr: 'emulator/cli/main.ts',
    target: 'node20',
    outDir: 'dist/bin',
    rolldownOptions: {
      checks: { bundlerTimings: false },
      output: {
        // Functions and classes keep their names, so that a stack trace in a bug report can be read.
        minify: { mangle: { keepNames: true }, compress: { keepNames: { function: true, class: true } } },
        codeSplitting: { groups },
        postBanner: ({ name }) => (name === 'main' ? COMPILE_CACHE : ''),
        comments: false,
        format: 'cjs',
        entryFileNames: 'securemag.cjs',
        chunkFileNames: '[name]-[hash].cjs',
      },
    },
  },
});
