// Loading is most of what a test file or a short command costs, and a reader is made and swiped synchronously, so
// `import()` cannot put it off. In the bundles, emulator/ therefore `require`s these modules when it first calls one
// of their functions. The source imports them as usual. test/build/loading.test.ts checks what a swipe loads.
import { readFileSync } from 'node:fs';
import { posix, resolve } from 'node:path';
import { parseSync } from 'vite';

const DEFERRED = [
  'protocol/schema.ts',
  'emulator/decoder/decode.ts',
  'protocol/parse/stream.ts',
  'protocol/parse/keystrokes.ts',
  'protocol/parse/messages.ts',
  'protocol/parse/splitting.ts',
  'protocol/host/dialogues.ts',
  'emulator/faults/corruption.ts',
  'emulator/faults/keyboard-faults.ts',
  'emulator/faults/unfired.ts',
  'emulator/journal/commands.ts',
  'emulator/journal/expected.ts',
  'emulator/journal/traffic.ts',
  'emulator/journal/warnings.ts',
  'emulator/reader/played.ts',
  'emulator/files/profile-file.ts',
  'emulator/files/state-file.ts',
  'emulator/transports/keyboard/type-swipe.ts',
  'emulator/transports/mocks/node-hid/module.ts',
  'emulator/transports/mocks/serialport.ts',
].map((path) => resolve(path));

const statementsOf = (path, code = readFileSync(path, 'utf8')) => parseSync(path, code).program.body;

function functionsOf(path) {
  const declarations = statementsOf(path).map((statement) => statement.declaration);
  return new Set(declarations.filter((each) => each?.type === 'FunctionDeclaration').map(({ id }) => id.name));
}

/** An import or re-export, with each deferred function in it replaced by one that loads it. Lines keep their numbers. */
function rewritten(statement, code, index, functions) {
  const exporting = statement.type === 'ExportNamedDeclaration';
  const names = (each) => (exporting ? [each.exported.name, each.local.name] : [each.local.name, each.imported?.name]);
  const values = statement.specifiers.filter((each) => (each.importKind ?? each.exportKind) !== 'type');
  const kept = values.filter((each) => !functions.has(names(each)[1])).map(({ start, end }) => code.slice(start, end));
  const loaders = values
    .map(names)
    .filter(([, theirs]) => functions.has(theirs))
    .map(([ours, theirs]) => {
      const body = `(deferred$${index} ??= __requireDeferred(${index})).${theirs}(...args)`;
      return `${exporting ? 'export ' : ''}function ${ours}(...args) { return ${body}; }`;
    });
  const rest = kept.length > 0 ? `${exporting ? 'export' : 'import'} { ${kept} } from ${statement.source.raw};` : '';
  const lineEnds = code.slice(statement.start, statement.end).replace(/[^\n]/g, '');
  return `${rest} var deferred$${index}; ${loaders.join(' ')}${lineEnds}`;
}

export function deferred() {
  const functions = DEFERRED.map(functionsOf);
  const chunks = new Map();
  return {
    name: 'deferred',
    enforce: 'pre',
    transform(code, id) {
      if (!id.endsWith('.ts') || !resolve(id).startsWith(resolve('emulator'))) return undefined;
      let result = code;
      for (const statement of statementsOf(id, code).toReversed()) {
        if (!statement.source || (statement.importKind ?? statement.exportKind) === 'type') continue;
        const index = DEFERRED.indexOf(resolve(id, '..', statement.source.value));
        if (index < 0) continue;
        if (!chunks.has(index))
          chunks.set(index, this.emitFile({ type: 'chunk', id: DEFERRED[index], preserveSignature: 'strict' }));
        const replacement = rewritten(statement, code, index, functions[index]);
        result = result.slice(0, statement.start) + replacement + result.slice(statement.end);
      }
      return result;
    },
    renderChunk(code, { fileName }) {
      return code.replace(/__requireDeferred\((\d+)\)/g, (_, index) => {
        const path = posix.relative(posix.dirname(fileName), this.getFileName(chunks.get(Number(index))));
        return `require('./${path}')`;
      });
    },
  };
}

/**
 * Bundler options that put all that a module always loads into one file, since each file costs time of its own.
 * `roots` has each file's name and its module. What several of them load goes to the first.
 */
export function inChunks(roots) {
  let names;
  function name(id, graph) {
    if (!names) {
      names = new Map();
      for (const [chunk, path] of Object.entries(roots)) {
        const members = new Set([resolve(path).replaceAll('\\', '/')]);
        for (const member of members) {
          if (!names.has(member)) names.set(member, chunk);
          for (const next of graph.getModuleInfo(member)?.importedIds ?? []) members.add(next);
        }
      }
    }
    return names.get(id);
  }
  return { groups: [{ name }] };
}
