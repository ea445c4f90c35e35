// The engine is the npm package as npm would install it, with a Node beside it. Every archive and package holds it.
import { readFileSync } from 'node:fs';
import { fileOf, under } from './archives.mjs';
import { download } from './npm.mjs';
import { NODE_VERSION, PLATFORMS } from './platforms.mjs';

const { packages: LOCKED } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
/** koffi's binary packages come without the licences of what is compiled into them. */
const KOFFI_LICENCES = {
  'LICENSE.txt': 'LICENSE.txt',
  'LICENSE-node-addon-api.md': 'vendor/node-addon-api/LICENSE.md',
  'LICENSE-node-api-headers.txt': 'vendor/node-api-headers/LICENSE',
};

const installed = async (path) => under(path, await download(path.split('node_modules/').at(-1), LOCKED[path]));

/** The dependencies that every platform has, at the versions in the lock file. */
export async function dependencies() {
  const needed = Object.entries(LOCKED).filter(
    ([path, each]) => path && !(each.dev || each.devOptional || each.optional),
  );
  return (await Promise.all(needed.map(([path]) => installed(path)))).flat();
}

async function nodeFile({ node, integrity }, path) {
  const files = await download(node, { version: NODE_VERSION, integrity });
  return files.find((file) => file.path === path).data;
}

/** Node is in a folder of its own, so that putting ours on the PATH does not hide a user's Node. */
export async function nativeFiles(name) {
  const platform = PLATFORMS[name];
  const binary = platform.windows ? 'node.exe' : 'node';
  const koffi = `node_modules/@koromix/koffi-${name.replace(/^win/, 'win32')}`;
  return [
    fileOf(`runtime/${binary}`, await nodeFile(platform, `bin/${binary}`), true),
    // Node's licence is one text for all platforms, and the package for Windows lacks it.
    fileOf('runtime/LICENSE', await nodeFile(platform.windows ? PLATFORMS['linux-x64'] : platform, 'LICENSE')),
    ...(await installed(koffi)),
    ...Object.entries(KOFFI_LICENCES).map(([file, source]) =>
      fileOf(`${koffi}/${file}`, readFileSync(`node_modules/koffi/${source}`)),
    ),
  ];
}

/** The command at the top of an archive. */
export function launcher({ windows }) {
  const text = (name) => readFileSync(new URL(name, import.meta.url), 'utf8');
  return windows
    ? fileOf('securemag.cmd', text('securemag.cmd').replaceAll('\n', '\r\n'))
    : fileOf('securemag', text('securemag.sh'), true);
}
