import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileOf } from './archives.mjs';

/** The files directly in a folder whose names match. */
export const filesIn = (folder, pattern) =>
  readdirSync(folder)
    .filter((name) => pattern.test(name))
    .sort()
    .map((name) => fileOf(name, readFileSync(join(folder, name))));

/** Does the work in a temporary folder that has these files. */
export async function inTemporaryFolder(files, work) {
  const folder = mkdtempSync(join(tmpdir(), 'securemag-release-'));
  try {
    for (const { path, data } of files) writeFileSync(join(folder, path), data);
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Gives a command line's output. It needs a shell, since `mvn` is a batch file on Windows. */
export function run(command, cwd) {
  const { status, stdout, stderr } = spawnSync(command, { cwd, shell: true, encoding: 'utf8' });
  if (status !== 0) throw new Error(`${command} failed:\n${stdout}${stderr}`);
  return stdout;
}

/** The same, but gives '' where the tool is missing. */
export const probe = (command) => spawnSync(command, { shell: true, encoding: 'utf8' }).stdout ?? '';
