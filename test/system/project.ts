import { execFile, execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { ROOT } from '../command.ts';

const readJson = (path) => JSON.parse(readFileSync(join(ROOT, path), 'utf8'));

/** A user's environment: nothing of the npm script or the test runner that we run under. */
export const USER_ENV = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|VITEST|NODE_ENV$|TEST$|FORCE_COLOR$)/.test(name),
    ),
  ),
  NO_COLOR: '1',
  // Any attempt to compile fails.
  CC: 'false',
  CXX: 'false',
  MAKE: 'false',
};

function digestOfShippedFiles() {
  const hash = createHash('sha256').update(readFileSync(join(ROOT, 'package.json')));
  for (const folder of ['dist', 'docs', 'scenarios']) {
    for (const file of readdirSync(join(ROOT, folder), { recursive: true, withFileTypes: true })) {
      if (file.isFile()) hash.update(file.name).update(readFileSync(join(file.parentPath, file.name)));
    }
  }
  return hash.digest('hex').slice(0, 16);
}

/** The path of what `npm pack` makes of the last build. Every test file of a run gets the same one. */
export function packedPackage() {
  const folder = join(ROOT, 'reports/packed');
  const packed = join(folder, `${digestOfShippedFiles()}.tgz`);
  if (existsSync(packed)) return packed;
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  // npm 10 runs `prepare` in spite of --ignore-scripts, so it gets a shell that does nothing.
  const args = ['pack', '--silent', '--ignore-scripts', '--script-shell=true', '--pack-destination', folder];
  renameSync(join(folder, execFileSync('npm', args, { cwd: ROOT, env: USER_ENV, encoding: 'utf8' }).trim()), packed);
  return packed;
}

/** A tool without a version gets the one in our lock file, so that a new release cannot change a result. */
function pinned(tool) {
  if (tool.lastIndexOf('@') > 0) return tool;
  // Our compiler is installed under another name, since the build needs the older library as `typescript`.
  const folder = tool === 'typescript' ? '@typescript/native' : tool;
  const version = readJson('package-lock.json').packages[`node_modules/${folder}`]?.version;
  if (!version) throw new Error(`${tool} is not in package-lock.json. Name its version, as in ${tool}@1.2.3.`);
  return `${tool}@${version}`;
}

/**
 * An empty project with the packed package and `tools` installed by npm. Call it in a `describe` or at the top of a
 * file: it is made before the tests there, and removed after them.
 */
export function emptyProject(tools = [], { type = 'module', source = packedPackage } = {}) {
  const project = {
    folder: '',
    /** Writes files, given as `{ path: text }`. */
    write(files) {
      for (const [path, text] of Object.entries(files)) {
        mkdirSync(dirname(join(project.folder, path)), { recursive: true });
        writeFileSync(join(project.folder, path), text);
      }
    },
    /** Copies a file or folder of this repository into the project. */
    copy: (from, to = from.split('/').at(-1)) =>
      cpSync(join(ROOT, from), join(project.folder, to), { recursive: true }),
    /** Runs a shell command with the project's tools on the PATH. `output` has both streams. */
    run: (command, env = {}) =>
      new Promise((resolve) => {
        const PATH = `${project.folder}/node_modules/.bin:${USER_ENV.PATH}`;
        const options = { cwd: project.folder, env: { ...USER_ENV, PATH, ...env }, timeout: 280_000 };
        execFile('sh', ['-c', `exec 2>&1; ${command}`], options, (error, output) =>
          resolve({ status: error ? (error.code ?? error.signal) : 0, output }),
        );
      }),
    /** Like `run`, but gives the output alone, and fails with it unless the status is 0. */
    async sh(command, env) {
      const { status, output } = await project.run(command, env);
      if (status !== 0) throw new Error(`${command} ended with ${status}:\n${output}`);
      return output;
    },
    install: (...more) => project.sh(`npm install --prefer-offline --no-audit --no-fund ${more.map(pinned).join(' ')}`),
  };
  beforeAll(async () => {
    project.folder = mkdtempSync(join(tmpdir(), 'securemag-project-'));
    project.write({ 'package.json': JSON.stringify({ private: true, type }) });
    await project.install(`securemag-emulator@${source()}`, ...tools);
  });
  afterAll(() => rmSync(project.folder, { recursive: true, force: true }));
  return project;
}
