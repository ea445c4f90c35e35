// Loading is most of what a test file or a short command costs, and a reader is made and swiped synchronously, so
// `import()` cannot put it off. In the bundles, emulator/ therefore `require`s these modules when it first calls one
// of their functions. The source imports them as usual. test/build/loading.test.ts checks what a swipe loads.
import { readFileSync } from 'node:fs';
import { posix, resolve } from 'node:path';
import { parseSync } from 'vite';

const DEFERRED = [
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
  'emulator/files/formats/document.ts',
  'emulator/files/option-files.ts',
  'emulator/files/scenario-files.ts',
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

/**
 * Functions that load a module when they are called, in place of an import or re-export. Lines keep their numbers.
 * A statement that names anything but functions loads the module anyway, and stays as it is.
 */
function rewritten(statement, text, index, functions) {
  const prefix = statement.type === 'ExportNamedDeclaration' ? 'export ' : '';
  const names = statement.specifiers
    .filter((each) => (each.importKind ?? each.exportKind) !== 'type')
    .map(({ local, imported = local, exported = local }) => ({ ours: exported.name, theirs: imported.name }));
  if (!names.every(({ theirs }) => functions.has(theirs))) return text;
  const module = `(deferred$${index} ??= __requireDeferred(${index}))`;
  const loader = ({ ours, theirs }) => `${prefix}function ${ours}(...args) { return ${module}.${theirs}(...args); }`;
  return `var deferred$${index}; ${names.map(loader).join(' ')}${text.replace(/[^\n]/g, '')}`;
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
        const replacement = rewritten(statement, code.slice(statement.start, statement.end), index, functions[index]);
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
