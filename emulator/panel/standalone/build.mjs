// Builds dist/trainer.html, which `securemag trainer` fills with lessons and drills.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { build } from 'vite';
import { LICENCE_LIST, licencesIn } from '../../build/licences.mjs';

const PANEL = 'emulator/panel';

const read = (path) => readFileSync(path, 'utf8');
const hashOf = (text) => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

export async function buildTrainer() {
  const { output } = await build({
    configFile: false,
    logLevel: 'warn',
    root: PANEL,
    resolve: {
      alias: [{ find: /^\..*\/ciphers\.ts$/, replacement: resolve(PANEL, 'standalone/ciphers.ts') }],
    },
    build: {
      write: false,
      modulePreload: false,
      cssCodeSplit: false,
      chunkSizeWarningLimit: 1000,
      license: LICENCE_LIST,
      rolldownOptions: {
        input: resolve(PANEL, 'standalone/main.ts'),
        checks: { bundlerTimings: false },
        output: { format: 'iife' },
      },
    },
  });
  const file = (ending) => output.find(({ fileName }) => fileName.endsWith(ending));
  // An HTML parser would change control characters, and either tag would end the script or hide its end.
  const script = file('.js').code.replace(
    /<(?=\/script|!--)|[^\n\t -~]/gi,
    (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  const style = String(file('.css').source);
  const licences = [`securemag-emulator\n\n${read('LICENSE')}`, ...licencesIn(output)]
    .join(`\n\n${'-'.repeat(40)}\n\n`)
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;');
  const policy = `default-src 'none'; script-src ${hashOf(script)}; style-src ${hashOf(style)}; img-src data:; base-uri 'none'; form-action 'none'`;
  const page = read(`${PANEL}/index.html`)
    .replace(
      /<script .*<\/script>/,
      () => `<meta http-equiv="Content-Security-Policy" content="${policy}" />\n<style>${style}</style>`,
    )
    .replace(
      '</body>',
      () => `<footer><details><summary>Licences</summary><pre>${licences}</pre></details></footer>
<script type="application/json" id="course"></script>
<script>${script}</script>
</body>`,
    );
  mkdirSync('dist', { recursive: true });
  writeFileSync('dist/trainer.html', page);
}
