import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readPackage } from './archives.mjs';
import { inTemporaryFolder } from './tools.mjs';

/** Runs `npm pack`, and gives the path of its file. The npm that started us needs no shell, even on Windows. */
export function pack(folder, ...args) {
  const command = [process.env.npm_execpath, 'pack', '--loglevel=error', '--pack-destination', folder, ...args];
  const output = execFileSync(process.execPath, command, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
  return join(folder, output.trim().split(/\r?\n/).at(-1));
}

/** A package's files, through npm's own registry settings and cache. None of its scripts runs. */
export function download(name, { version, integrity }) {
  return inTemporaryFolder([], (folder) => {
    const file = pack(folder, '--prefer-offline', `${name}@${version}`);
    const found = `sha512-${createHash('sha512').update(readFileSync(file)).digest('base64')}`;
    if (found !== integrity) throw new Error(`${name}@${version} has the hash ${found}, and not ${integrity}.`);
    return readPackage(file);
  });
}
