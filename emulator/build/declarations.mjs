// Ships only the declarations that an entry point leads to. The rest name bundled packages, which users do not have,
// and need a newer TypeScript. tsc 7 writes them, and the plugin reads them with the library of TypeScript 6.
import { execFile } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { rollup } from 'rollup';
import { dts } from 'rollup-plugin-dts';
import { ENTRIES } from './manifest.mjs';

const ALL = 'dist/all-types';
const TSC = ['node_modules/@typescript/native/bin/tsc', '--noCheck', '--emitDeclarationOnly', '--outDir', ALL];

export async function buildDeclarations() {
  await promisify(execFile)(process.execPath, TSC);
  const inputs = Object.entries(ENTRIES).map(([name, file]) => [name, `${ALL}/${file.replace(/ts$/, 'd.ts')}`]);
  const bundle = await rollup({
    input: Object.fromEntries(inputs),
    plugins: [dts()],
    external: /^node:/,
    treeshake: { moduleSideEffects: false },
    // The plugin warns of each helper type that no entry point exports, which is on purpose.
    logLevel: 'silent',
  });
  const { output } = await bundle.write({
    dir: 'dist',
    entryFileNames: '[name].d.cts',
    chunkFileNames: 'types/[hash].d.cts',
    minifyInternalExports: false,
  });
  rmSync(ALL, { recursive: true });
  // Types are CommonJS, like the code. The other entry points name a package that gives `import` other types than
  // `require`, so their ES modules have a copy.
  for (const { name, code } of output.filter(({ isEntry }) => isEntry))
    writeFileSync(`dist/${name}.d.ts`, name === 'index' ? "export * from './index.cjs';\n" : code);
}
