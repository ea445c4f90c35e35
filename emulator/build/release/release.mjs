// npm run release: the npm file, the trainer, an archive and a wheel for each platform, and their checksums.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, relative, resolve, sep } from 'node:path';
import { Command, Option } from 'commander';
import { readPackage, under, writeTarGz, writeZip } from './archives.mjs';
import { dependencies, launcher, nativeFiles } from './engine.mjs';
import { pack } from './npm.mjs';
import { PLATFORMS } from './platforms.mjs';
import { wheelFiles, wheelName } from './wheel.mjs';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const { version } = manifest;
const TRAINER = 'trainer.html';
const CHECKSUMS = 'SHA256SUMS';

const folderName = (name) => `securemag-${version}-${name}`;
const archiveName = (name) => `${folderName(name)}.${PLATFORMS[name].windows ? 'zip' : 'tar.gz'}`;

async function writePlatform(out, name, common) {
  const platform = PLATFORMS[name];
  const engine = [...common, ...(await nativeFiles(platform))];
  const writeArchive = platform.windows ? writeZip : writeTarGz;
  await Promise.all([
    writeArchive(join(out, archiveName(name)), under(folderName(name), [launcher(platform), ...engine])),
    writeZip(join(out, wheelName(version, platform)), wheelFiles(manifest, platform, engine)),
  ]);
}

/** It also covers the platforms that an earlier run wrote to the same folder. */
function checksums(out, packed) {
  const native = Object.entries(PLATFORMS).flatMap(([name, each]) => [archiveName(name), wheelName(version, each)]);
  const sumOf = (name) =>
    createHash('sha256')
      .update(readFileSync(join(out, name)))
      .digest('hex');
  return [basename(packed), TRAINER, ...native]
    .filter((name) => existsSync(join(out, name)))
    .map((name) => `${sumOf(name)}  ${name}\n`)
    .join('');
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
  // Packing builds the package, unless the user's own settings turn scripts off.
  const packed = pack(out, '--ignore-scripts=false');
  const trainer = [manifest.bin.securemag, 'trainer', '--out', join(out, TRAINER)];
  execFileSync(process.execPath, trainer, { stdio: ['ignore', 'ignore', 'inherit'] });
  const common = [...(await readPackage(packed)), ...(await dependencies())];
  for (const name of new Set(names)) {
    console.error(`Packing ${name}`);
    await writePlatform(out, name, common);
  }
  const sums = checksums(out, packed);
  writeFileSync(join(out, CHECKSUMS), sums);
  console.log(`${sums}These files and ${CHECKSUMS} are in ${out}.`);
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
