// npm run build: the library with its types, the command and the panel, all into dist/. The tests run it too.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';

const STAMP = 'dist/source.sha256';

function digestOfSource() {
  const within = (folder) => readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`);
  const paths = ['package.json', 'package-lock.json', 'tsconfig.json', 'LICENSE', 'scenarios/deck.json'];
  const hash = createHash('sha256');
  for (const path of [...paths, ...within('protocol'), ...within('emulator')].sort())
    if (statSync(path, { throwIfNoEntry: false })?.isFile()) hash.update(`${path}\0`).update(readFileSync(path));
  return hash.digest('hex');
}

async function buildAll() {
  const { build } = await import('vite');
  const { buildTrainer } = await import('../panel/standalone/build.mjs');
  const { buildDeclarations } = await import('./declarations.mjs');
  const { buildLibrary } = await import('./library.mjs');
  const { default: command } = await import('../cli/vite.config.mjs');
  const { default: panel } = await import('../panel/vite.config.mjs');
  rmSync('dist', { recursive: true, force: true });
  await Promise.all([
    buildDeclarations(),
    buildLibrary(),
    buildTrainer(),
    build({ ...command, configFile: false }),
    build({ ...panel, configFile: false, root: 'emulator/panel' }),
  ]);
  // A user's `npm audit` cannot see these, so the workflow audits them from this list.
  const { bundled } = await import('./licences.mjs');
  writeFileSync('dist/bundled.json', `${JSON.stringify(Object.fromEntries([...bundled].sort()), null, 2)}\n`);
}

// A test runner sets this to `test`, which would make the bundler keep the libraries' development code.
process.env.NODE_ENV = 'production';
const digest = digestOfSource();
const isFresh = existsSync(STAMP) && readFileSync(STAMP, 'utf8') === digest;
if (!(isFresh && process.argv.includes('--if-changed'))) {
  await buildAll();
  writeFileSync(STAMP, digest);
}
