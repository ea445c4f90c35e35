import { defineConfig } from 'vite';
import { deferred, inOneChunk } from '../build/deferred.mjs';
import { INSTALLED, MINIFY } from '../build/manifest.mjs';
import { pruneZod } from '../build/prune-zod.mjs';

// A bundle of its own, pruned and minified, since loading is most of a short run's time.
export default defineConfig({
  logLevel: 'warn',
  plugins: [deferred(), pruneZod],
  ssr: { noExternal: true, external: INSTALLED },
  build: {
    ssr: 'emulator/cli/main.ts',
    target: 'node20',
    outDir: 'dist/bin',
    license: { fileName: 'licenses.md' },
    rolldownOptions: {
      checks: { bundlerTimings: false },
      output: {
        minify: MINIFY,
        codeSplitting: inOneChunk('emulator/files/create-reader.ts'),
        comments: false,
        format: 'cjs',
        entryFileNames: 'securemag.cjs',
        chunkFileNames: '[name]-[hash].cjs',
      },
    },
  },
});
