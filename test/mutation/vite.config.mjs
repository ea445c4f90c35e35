import { relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { defineConfig } from 'vite';

/** Each test file keeps its own address, for the files beside it and for its snapshots. */
const ownAddress = {
  name: 'own-address',
  enforce: 'pre',
  transform(code, path) {
    if (!relative('.', path).startsWith('test')) return undefined;
    const address = JSON.stringify(pathToFileURL(path).href);
    return `${code.replaceAll('import.meta.url', address).replace(/\.toMatchFileSnapshot\(/g, `$&${address}, `)}`;
  },
};

export default defineConfig({
  logLevel: 'error',
  plugins: [ownAddress],
  build: {
    ssr: 'test/mutation/suite.mjs',
    outDir: 'dist',
    rolldownOptions: { treeshake: false, output: { format: 'cjs', entryFileNames: 'suite.cjs' } },
  },
});
