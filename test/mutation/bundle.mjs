// Stryker writes every mutant into the source, each behind a switch. That source and the tests become one bundle.
import { readdirSync, readFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Instrumenter } from '@stryker-mutator/instrumenter';
import { build } from 'vite';

export const FOLDERS = [
  'protocol',
  ...['decoder', 'firmware', 'faults', 'journal', 'line', 'reader', 'files', 'client'].map(
    (name) => `emulator/${name}`,
  ),
];

const SILENT = { info() {}, debug() {}, warn() {}, isDebugEnabled: () => false, isInfoEnabled: () => false };

/** Stryker's own switches count coverage at every statement of every run, which is most of a run's time. */
const withOurSwitches = (code) =>
  code
    .replace(/stryMutAct_\w+\("(\d+)"\)/g, '(__mutation.active === $1 && __mutation.hit())')
    .replace(/stryCov_\w+\(("[\d", ]+")\)/g, '__mutation.cover?.($1)');

/** Each test file keeps its own address, for the files beside it and for its snapshots. */
function withOwnAddress(code, path) {
  const address = JSON.stringify(pathToFileURL(path).href);
  return code.replaceAll('import.meta.url', address).replace(/\.toMatchFileSnapshot\(/g, `$&${address}, `);
}

/** Writes suite.cjs into the folder, and gives the mutants of the source files whose path contains `only`. */
export async function bundle(outDir, only = '') {
  const sources = FOLDERS.flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`),
  )
    .filter((name) => name.endsWith('.ts') && name.includes(only))
    .sort()
    .map((name) => ({ name, content: readFileSync(name, 'utf8'), mutate: true }));
  const options = { plugins: null, excludedMutations: [], ignorers: [] };
  const { files, mutants } = await new Instrumenter(SILENT).instrument(sources, options);
  const mutated = new Map(files.map(({ name, content }) => [resolve(name), withOurSwitches(content)]));
  const transform = (code, path) =>
    relative('.', path).startsWith('test') ? withOwnAddress(code, path) : mutated.get(path);
  await build({
    configFile: false,
    logLevel: 'error',
    plugins: [{ name: 'mutants', enforce: 'pre', transform }],
    build: {
      ssr: 'test/mutation/suite.mjs',
      outDir,
      emptyOutDir: false,
      rolldownOptions: {
        treeshake: false,
        output: {
          format: 'cjs',
          entryFileNames: 'suite.cjs',
          codeSplitting: false,
          dynamicImportInCjs: false,
          strict: true,
        },
      },
    },
  });
  return mutants.map(({ id, fileName, location: { start }, replacement }) => ({
    id: Number(id),
    place: `${fileName}:${start.line + 1}:${start.column + 1}`,
    replacement,
  }));
}
