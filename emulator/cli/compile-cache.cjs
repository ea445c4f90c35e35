// The first lines of the bundled command. Most of a short run is spent compiling functions as they are first called.
// Node's compile cache (from 22.8 on) saves a file's code before any of it has run, and so holds none of those. This
// saves each file's code when the command ends, in the folder that Node has chosen for its own cache.
const { createHash } = require('node:crypto');
const { readFileSync, writeFileSync } = require('node:fs');
const Module = require('node:module');
const { basename, dirname, join } = require('node:path');
const { Script } = require('node:vm');

const DIGEST_BYTES = 32;
const unsaved = [];

/** V8 checks neither that cached code is whole nor that it is of this source. */
const digestOf = (source, code) => createHash('sha256').update(source).update(code).digest();

/** A cache that cannot be read or written only makes a start slower. */
function attempt(work) {
  try {
    return work();
  } catch {
    return undefined;
  }
}

function runCached(module, filename) {
  // Each command calls other functions, so each has its own cache.
  const [command] = /^[a-z]*/.exec(process.argv[2] ?? '');
  const path = join(Module.getCompileCacheDir(), `${command}-${basename(filename)}.cache`);
  const [source, saved] = [readFileSync(filename), attempt(() => readFileSync(path))];
  const code = saved?.subarray(DIGEST_BYTES);
  const fits = code && digestOf(source, code).equals(saved.subarray(0, DIGEST_BYTES));
  const script = new Script(Module.wrap(String(source)), { filename, cachedData: fits ? code : undefined });
  if (!fits || script.cachedDataRejected) unsaved.push({ path, source, script });
  script.runInThisContext()(module.exports, (id) => module.require(id), module, filename, __dirname);
}

function save({ path, source, script }) {
  const code = script.createCachedData();
  attempt(() => writeFileSync(path, Buffer.concat([digestOf(source, code), code])));
}

Module.enableCompileCache?.();
// Bun and Deno name a folder too, but load modules in their own way.
if (Module.getCompileCacheDir?.() && !process.versions.bun && !process.versions.deno) {
  const runPlainly = require.extensions['.js'];
  require.extensions['.cjs'] = (module, path) => (dirname(path) === __dirname ? runCached : runPlainly)(module, path);
  process.on('exit', () => unsaved.forEach(save));
}
