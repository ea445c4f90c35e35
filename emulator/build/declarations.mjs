// Ships only the declarations that an entry point leads to. The rest name bundled packages, which users do not have,
// and need a newer TypeScript. The bundlers that do this job need Node 22 or TypeScript's old compiler.
import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';
import { promisify } from 'node:util';
import { parseSync } from 'vite';
import { ENTRIES } from './manifest.mjs';

const ALL = 'dist/all-types';
/** Where a node names a type or a value. */
const REFERENCES = {
  TSTypeReference: 'typeName',
  TSTypeQuery: 'exprName',
  TSInterfaceHeritage: 'expression',
  TSClassImplements: 'expression',
  ClassDeclaration: 'superClass',
};

const firstName = (node) => node?.name ?? (node && firstName(node.left ?? node.object));
const isOurs = (specifier) => specifier.startsWith('.');
const beside = (file, specifier) => posix.join(posix.dirname(file), specifier).replace(/\.js$/, '.ts');

function* nodesIn(value) {
  if (typeof value !== 'object' || value === null) return;
  if (value.type) yield value;
  for (const child of Object.values(value)) yield* nodesIn(child);
}

/** What a declaration refers to, as pairs of a file and a name. */
function needsOf(file, statement) {
  return [...nodesIn(statement)].flatMap((node) => {
    if (node.type === 'TSImportType')
      return isOurs(node.source.value) ? [[beside(file, node.source.value), firstName(node.qualifier)]] : [];
    const name = firstName(node.computed ? node.key : node[REFERENCES[node.type]]);
    return name ? [[file, name]] : [];
  });
}

/** A file as pieces that can be kept or left out one by one. */
function piecesOf(file) {
  const text = readFileSync(`${ALL}/${file.replace(/ts$/, 'd.ts')}`, 'utf8');
  const { body } = parseSync('types.d.ts', text).program;
  return body.flatMap((statement, index) => {
    const { source, specifiers, declaration = statement } = statement;
    const exported = statement.type.startsWith('Export');
    if (statement.type === 'ExportAllDeclaration') {
      const home = beside(file, source.value);
      const names = piecesOf(home).flatMap((piece) => (piece.exported ? [piece.name] : []));
      const passOn = (name) => `export { ${name} } from '${source.value}';`;
      return names.map((name) => ({ name, exported, text: passOn(name), needs: [[home, name]] }));
    }
    if (!specifiers || statement.declaration) {
      const name = (declaration.declarations?.[0] ?? declaration).id.name;
      const withComment = text.slice(body[index - 1]?.end ?? 0, statement.end).trim();
      return [{ name, exported, text: withComment, needs: needsOf(file, statement) }];
    }
    const onlyTypes = (statement.importKind ?? statement.exportKind) === 'type' ? ' type' : '';
    return specifiers.map(({ type, start, end, local, imported = local, exported: alias = local }) => {
      const clause = /Namespace|Default/.test(type) ? text.slice(start, end) : `{ ${text.slice(start, end)} }`;
      const from = source ? ` from '${source.value}'` : '';
      const home = source ? isOurs(source.value) && beside(file, source.value) : file;
      return {
        name: alias.name,
        exported,
        text: `${exported ? 'export' : 'import'}${onlyTypes} ${clause}${from};`,
        needs: home ? [[home, imported.name]] : [],
      };
    });
  });
}

const asCommonJs = (text) =>
  text
    .replace(/((?:from |import\()['"]\.[^'"]*)\.[jt]s(['"])/g, '$1.cjs$2')
    // It goes without saying in a .d.cts file, and TypeScript before 5.3 cannot parse it.
    .replace(/, \{\s*with: \{\s*['"]resolution-mode['"]: ['"]require['"],?\s*\},?\s*\}/g, '');

function write(path, text) {
  mkdirSync(posix.dirname(path), { recursive: true });
  writeFileSync(path, text);
}

export async function buildDeclarations() {
  const tsc = ['node_modules/typescript/bin/tsc', '--noCheck', '--emitDeclarationOnly', '--outDir', ALL];
  await promisify(execFile)(process.execPath, tsc);
  const files = new Map();
  const kept = new Set();
  /** Without a name, it keeps all that the file exports. */
  const keep = (file, name) => {
    if (!files.has(file)) files.set(file, piecesOf(file));
    for (const piece of files.get(file)) {
      if (kept.has(piece) || !(name ? piece.name === name : piece.exported)) continue;
      kept.add(piece);
      for (const need of piece.needs) keep(...need);
    }
  };
  for (const file of Object.values(ENTRIES)) keep(file);
  rmSync(ALL, { recursive: true });

  // Types are CommonJS, like the code. Those that name fast-check or a test runner have an ES twin, because such a
  // package gives `import` other types than `require`.
  const textOf = (file) =>
    files
      .get(file)
      .filter((piece) => kept.has(piece))
      .map(({ text }) => text)
      .join('\n');
  const hasTwin = (file) => /^emulator\/(fuzz|testing)\//.test(file);
  for (const file of files.keys()) {
    const text = `${asCommonJs(textOf(file))}\nexport {};\n`;
    const toTwin = (whole, path) => (hasTwin(beside(file, path)) ? `${path}.js` : whole);
    write(`dist/types/${file.replace(/ts$/, 'd.cts')}`, text);
    if (hasTwin(file)) write(`dist/types/${file.replace(/ts$/, 'd.ts')}`, text.replace(/(\.[\w./-]*)\.cjs/g, toTwin));
  }
  for (const [name, file] of Object.entries(ENTRIES)) {
    const from = (ending) => `export * from './types/${file.replace(/ts$/, ending)}';\n`;
    write(`dist/${name}.d.cts`, from('cjs'));
    write(`dist/${name}.d.ts`, from(hasTwin(file) ? 'js' : 'cjs'));
  }
}
