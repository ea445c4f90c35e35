import { defineConfig } from 'vite';

// The server offers one flat folder, and its content policy allows nothing inline.
export default defineConfig({
  logLevel: 'warn',
  base: './',
  build: {
    outDir: '../../dist/panel',
    emptyOutDir: true,
    assetsDir: '',
    modulePreload: false,
    license: { fileName: 'licenses.md' },
  },
});
