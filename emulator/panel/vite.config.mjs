import { defineConfig } from 'vite';
import { licenceFile } from '../build/licences.mjs';

// The server offers one flat folder, and its content policy allows nothing inline.
export default defineConfig({
  logLevel: 'warn',
  base: './',
  plugins: [licenceFile('licenses.md')],
  build: {
    outDir: '../../dist/panel',
    emptyOutDir: true,
    assetsDir: '',
    modulePreload: false,
    rolldownOptions: { checks: { bundlerTimings: false } },
  },
});
