import { statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { attempt } from '../../../protocol/attempt.ts';
import { misuse } from '../../../protocol/errors.ts';
import { WINDOWS } from '../win32.ts';

const isFile = (path: string): boolean => attempt(() => statSync(path).isFile()) ?? false;

/** PATHEXT also lists scripts such as .js, which only a shell can start. */
const RUNNABLE = /\.(com|exe|bat|cmd)$/i;
/**
 * In quotes, cmd.exe still expands %NAME%. `%cd:~,%` is an empty expansion that keeps a percent sign from starting one.
 * Wine's cmd.exe expands a batch file's arguments a second time, so there each sign is doubled.
 */
const PERCENT = '%%cd:~,%'.repeat(process.env.WINELOADER ? 2 : 1);

/** Where a shell would find the program. */
export function findProgram(name: string, moreFolders: readonly string[] = []): string | undefined {
  const onPath = [...(process.env.PATH ?? '').split(delimiter), ...moreFolders].filter(Boolean);
  const folders = /[\\/]/.test(name) ? ['.'] : [...(WINDOWS ? ['.'] : []), ...onPath];
  const known = (process.env.PATHEXT || '.COM;.EXE;.BAT;.CMD').split(';').map((ending) => ending.trim());
  const endings = WINDOWS ? ['', ...known].filter((ending) => RUNNABLE.test(ending || name)) : [''];
  return folders
    .flatMap((folder) => endings.map((ending) => resolve(folder.replaceAll('"', ''), name + ending)))
    .find(isFile);
}

function quoteForBatch(text: string): string {
  if (/[\r\n]/.test(text)) misuse('A batch file cannot be given a line break', 'Leave it out.');
  if (/^[\w./\\:@+-]+$/.test(text)) return text;
  const quoted = text.replace(/(\\*)"/g, '$1$1""').replace(/(\\+)$/, '$1$1');
  return `"${quoted.replaceAll('%', PERCENT)}"`;
}

/** What to spawn, so that the program gets these arguments as they are. On Windows `npm` and `mvn` are batch files. */
export function commandLine(name: string, args: string[]): { file: string; args: string[]; verbatim: boolean } {
  if (!WINDOWS) return { file: name, args, verbatim: false };
  const file = findProgram(name);
  if (!file && isFile(name))
    misuse(`Windows cannot run ${name} by itself`, 'Put the program that runs it first, as in "node tool.js".');
  if (!file || !/\.(bat|cmd)$/i.test(file)) return { file: file ?? name, args, verbatim: false };
  const line = [file, ...args].map(quoteForBatch).join(' ');
  return {
    file: process.env.ComSpec ?? 'cmd.exe',
    args: ['/d', '/e:on', '/v:off', '/s', '/c', `"${line}"`],
    verbatim: true,
  };
}
