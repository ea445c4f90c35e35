// npm run release: the npm file, the trainer, each platform's archive and wheel, maven/, nuget/ and checksums.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { Command, Option } from 'commander';
import { readPackage, under, writeTarGz, writeZip } from './archives.mjs';
import { dependencies, launcher, nativeFiles } from './engine.mjs';
import { mavenClient, mavenEngine } from './maven.mjs';
import { pack } from './npm.mjs';
import { nugetClient, nugetEngine } from './nuget.mjs';
import { PLATFORMS } from './platforms.mjs';
import { wheel } from './wheel.mjs';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const { version } = manifest;
const TRAINER = 'trainer.html';
const CHECKSUMS = 'SHA256SUMS';
/** Their clients have to be compiled. */
const REPOSITORIES = [
  { folder: 'maven/', tool: 'Maven (mvn) with a JDK', client: mavenClient, engine: mavenEngine },
  { folder: 'nuget/', tool: 'the .NET SDK (dotnet)', client: nugetClient, engine: nugetEngine },
];

const hashOf = (algorithm, file) => createHash(algorithm).update(readFileSync(file)).digest('hex');

/** An output is a `path` with its `text`, or with `files`, which gives what an archive holds for a platform's engine. */
async function write(out, { path, text, files }, engine) {
  const target = join(out, path);
  mkdirSync(dirname(target), { recursive: true });
  if (text) writeFileSync(target, text);
  else await (path.endsWith('.tar.gz') ? writeTarGz : writeZip)(target, files(engine));
  // Maven warns of a file with no checksum beside it.
  if (path.startsWith('maven/')) writeFileSync(`${target}.sha1`, hashOf('sha1', target));
}

function outputsOf(name, repositories) {
  const platform = PLATFORMS[name];
  const folder = `securemag-${version}-${name}`;
  const archive = {
    path: `${folder}.${platform.windows ? 'zip' : 'tar.gz'}`,
    files: (engine) => under(folder, [launcher(platform), ...engine]),
  };
  // A test runner could take the examples in the docs for the user's own tests.
  const withoutDocs = ({ path, files }) => ({
    path,
    files: (engine) => files(engine.filter((file) => !/^(docs|emulator)\//.test(file.path))),
  });
  const packages = [wheel(manifest, platform), ...repositories.map(({ engine }) => engine(manifest, name))];
  return [archive, ...packages.map(withoutDocs)];
}

function prepareFolder(given) {
  const out = resolve(process.env.INIT_CWD ?? '.', given);
  const path = `${relative('.', out).replaceAll(sep, '/')}/`;
  const shipped = manifest.files.find((folder) => path.startsWith(`${folder}/`));
  if (shipped) throw new Error(`--out is in ${shipped}/, which is itself released. Choose another folder.`);
  mkdirSync(out, { recursive: true });
  // Written last, so a folder that has it is whole.
  rmSync(join(out, CHECKSUMS), { force: true });
  return out;
}

async function release({ out: given, platform: names = Object.keys(PLATFORMS) }) {
  if (!/npm-cli\.js$/.test(process.env.npm_execpath ?? '')) throw new Error('Start this with "npm run release".');
  const out = prepareFolder(given);
  const compiled = await Promise.all(REPOSITORIES.map((each) => each.client(manifest)));
  const repositories = REPOSITORIES.filter((_, at) => compiled[at]);
  const clients = compiled.flatMap((each) => each ?? []);
  // The checksums also cover the platforms that an earlier run wrote to the same folder.
  const outputs = [...clients, ...Object.keys(PLATFORMS).flatMap((name) => outputsOf(name, repositories))];
  // Packing builds the package, unless the user's own settings turn scripts off.
  const packed = pack(out, '--ignore-scripts=false');
  const trainer = [manifest.bin.securemag, 'trainer', '--out', join(out, TRAINER)];
  execFileSync(process.execPath, trainer, { stdio: ['ignore', 'ignore', 'inherit'] });
  const common = [...(await readPackage(packed)), ...(await dependencies())];
  for (const name of new Set(names)) {
    console.error(`Packing ${name}`);
    const engine = [...common, ...(await nativeFiles(name))];
    await Promise.all(outputsOf(name, repositories).map((output) => write(out, output, engine)));
  }
  await Promise.all(clients.map((output) => write(out, output)));
  const sums = [basename(packed), TRAINER, ...outputs.map(({ path }) => path)]
    .filter((path) => existsSync(join(out, path)))
    .map((path) => `${hashOf('sha256', join(out, path))}  ${path}\n`)
    .join('');
  writeFileSync(join(out, CHECKSUMS), sums);
  console.log(`${sums}These files and ${CHECKSUMS} are in ${out}.`);
  for (const { folder, tool } of REPOSITORIES.filter((each) => !repositories.includes(each)))
    console.log(`Left out ${folder}, since ${tool} is not installed. Install it, and run this again.`);
}

await new Command('npm run release --')
  .option('--out <folder>', 'where to write the files', 'release')
  .addOption(new Option('--platform <names...>', 'only these platforms').choices(Object.keys(PLATFORMS)))
  .action(release)
  .parseAsync()
  .catch((error) => {
    console.error(`The release is not complete: ${error.message}`);
    process.exitCode = 1;
  });
