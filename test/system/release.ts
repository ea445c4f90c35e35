import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll } from 'vitest';
import { ROOT, run, start } from '../command.ts';
import { packedPackage, USER_ENV } from './project.ts';

export const { version: VERSION } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
export const LINUX = `securemag-${VERSION}-linux-x64`;
/** These runs are too short to repay the JVM's optimizing compiler. */
const SHORT_RUN = '-XX:TieredStopAtLevel=1';
export const JAVAC = `javac -J${SHORT_RUN}`;
export const JUNIT = `java ${SHORT_RUN} -jar junit.jar -cp out --disable-ansi-colors`;
const JARS = 'jssc opentest4j apiguardian-api picocli junit-jupiter-api junit-jupiter-engine'
  .split(' ')
  .concat(['commons', 'console', 'engine', 'launcher', 'reporting'].map((part) => `junit-platform-${part}`));

/** The folder of what `npm run release` writes for Linux and Windows. Every test file of a run gets the same one. */
export async function releaseFolder() {
  const hash = createHash('sha256').update(packedPackage());
  for (const source of ['emulator/build/release', 'emulator/testing']) {
    // What Python caches between two test files must not cause a second build.
    for (const file of readdirSync(join(ROOT, source), { recursive: true, withFileTypes: true }))
      if (file.isFile() && !file.name.endsWith('.pyc')) hash.update(readFileSync(join(file.parentPath, file.name)));
  }
  const folder = join(ROOT, 'reports/release', hash.digest('hex').slice(0, 16));
  if (existsSync(join(folder, 'SHA256SUMS'))) return folder;
  rmSync(dirname(folder), { recursive: true, force: true });
  const args = ['run', 'release', '--', '--out', folder, '--platform', 'linux-x64', '--platform', 'win-x64'];
  await promisify(execFile)('npm', args, { cwd: ROOT, env: USER_ENV });
  return folder;
}

/**
 * An empty folder on a machine with no Node, with the Linux archive unpacked and on the PATH. Its paths have spaces.
 * It has the release in `release`, the Java and C# files, a `junit.jar`, and a virtual environment with the wheel.
 */
export function machineWithoutNode() {
  const machine = {
    folder: '',
    archive: '',
    env: {},
    write(files) {
      for (const [path, text] of Object.entries(files)) {
        mkdirSync(dirname(join(machine.folder, path)), { recursive: true });
        writeFileSync(join(machine.folder, path), text);
      }
    },
    start: (command, env) => start('sh', ['-c', `exec 2>&1; ${command}`], optionsWith(env)),
    /** `stdout` has both streams. */
    run: (command, env) => run('sh', ['-c', `exec 2>&1; ${command}`], optionsWith(env)),
    /** Gives the output, and fails with it unless the status is 0. */
    sh: (command, env) =>
      promisify(execFile)('sh', ['-ec', `exec 2>&1; ${command}`], optionsWith(env)).then(
        ({ stdout }) => stdout,
        ({ stdout }) => Promise.reject(new Error(`${command} failed:\n${stdout}`)),
      ),
  };
  const optionsWith = (env) => ({ cwd: machine.folder, env: { ...machine.env, ...env } });
  let top = '';

  beforeAll(async () => {
    top = mkdtempSync(join(tmpdir(), 'securemag-release-'));
    const [tools, folder] = ['tools', 'our pos'].map((name) => join(top, name));
    for (const each of [tools, folder]) mkdirSync(each);
    for (const name of readdirSync('/usr/bin'))
      if (!/^(node|npm|npx|pytest|pip|corepack)/.test(name)) symlinkSync(`/usr/bin/${name}`, join(tools, name));
    const archive = join(top, 'program files', LINUX);
    Object.assign(machine, { folder, archive, env: { HOME: top, NO_COLOR: '1', PATH: `${archive}:${tools}` } });
    symlinkSync(await releaseFolder(), join(folder, 'release'));
    // It stands for JUnit's standalone launcher, which Debian has as many jars.
    const jars = JARS.map((name) => `/usr/share/java/${name}.jar`).join('\n  ');
    machine.write({ manifest: `Main-Class: org.junit.platform.console.ConsoleLauncher\nClass-Path: ${jars}\n` });
    await machine.sh(`
      mkdir -p '../program files' src/test/java/securemag
      tar -xzf release/${LINUX}.tar.gz -C '../program files'
      cp '${archive}'/emulator/testing/java/*.java src/test/java/securemag
      cp '${archive}'/emulator/testing/dotnet/*.cs .
      jar --create --file junit.jar --manifest manifest
      python3 -m venv --system-site-packages --without-pip venv
      venv/bin/python -m pip install --no-index --find-links release securemag-emulator`);
  });
  afterAll(() => rmSync(top, { recursive: true, force: true }));
  return machine;
}

/** The first block of this language on a page of the docs. */
export const snippet = (page, language) =>
  new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, 's').exec(readFileSync(join(ROOT, page), 'utf8'))[1];

/** Starts an X11 display that ends with the test, and gives its name. */
export async function display() {
  const { stdout } = start('Xvfb', ['-displayfd', '1', '-noreset', '-nolisten', 'tcp']);
  return `:${(await stdout.match(/(\d+)\n/))[1]}`;
}
