import { defineConfig } from 'vite';

// The command is bundled with its dependencies, since loading them file by file is most of a short run's time.
export default defineConfig({
  logLevel: 'warn',
  ssr: { noExternal: true },
  build: {
    ssr: 'emulator/cli/main.ts',
    target: 'node20',
    outDir: 'dist/bin',
    license: { fileName: 'licenses.md' },
    rolldownOptions: {
      output: { format: 'cjs', entryFileNames: 'securemag.cjs', chunkFileNames: '[name]-[hash].cjs' },
    },
  },
});
