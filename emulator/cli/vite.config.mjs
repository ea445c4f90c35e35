import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';
import { deferred, inChunks } from '../build/deferred.mjs';
import { licenceFile } from '../build/licences.mjs';
import { INSTALLED, MINIFY } from '../build/manifest.mjs';
import { prune } from '../build/prune.mjs';

/** From Node 22.8 on, later runs reuse the compiled code of the files that are loaded after this. */
const COMPILE_CACHE = "require('node:module').enableCompileCache?.();";

/** Kept out of the first file, which is compiled afresh at every start. */
const COMMANDER = fileURLToPath(import.meta.resolve('@commander-js/extra-typings'));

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
        minify: MINIFY,
        codeSplitting: inChunks({ core: ['emulator/cli/emit.ts', COMMANDER], servers: 'emulator/cli/exec.ts' }),
        postBanner: ({ name }) => (name === 'main' ? COMPILE_CACHE : ''),
        comments: false,
        format: 'cjs',
        entryFileNames: 'securemag.cjs',
        chunkFileNames: '[name]-[hash].cjs',
      },
    },
  },
});
