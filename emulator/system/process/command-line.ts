import { statSync } from 'node:fs';
import { delimiter, extname, resolve } from 'node:path';
import { SecureMagError } from '../../../protocol/errors.ts';
import { WINDOWS } from '../win32.ts';

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Where a shell would find the program. */
export function findProgram(name: string, moreFolders: readonly string[] = []): string | undefined {
  const onPath = [...(process.env.PATH ?? '').split(delimiter), ...moreFolders].filter(Boolean);
  const folders = /[\\/]/.test(name) ? ['.'] : [...(WINDOWS ? ['.'] : []), ...onPath];
  const known = (process.env.PATHEXT ?? '.COM;.EXE;.BAT;.CMD').split(';');
  const endings = WINDOWS ? [...(extname(name) ? [''] : []), ...known] : [''];
  return folders
    .flatMap((folder) => endings.map((ending) => resolve(folder.replaceAll('"', ''), name + ending)))
    .find(isFile);
}

/** In quotes, cmd.exe still expands %NAME%. `%cd:~,%` is an empty expansion that takes the percent sign's place. */
function quoteForBatch(text: string): string {
  if (/[\r\n]/.test(text))
    throw new SecureMagError('BAD_OPTION', 'A batch file cannot be given a line break', 'Leave it out.');
  if (/^[\w./\\:@+-]+$/.test(text)) return text;
  const quoted = text.replace(/(\\*)"/g, '$1$1""').replace(/(\\+)$/, '$1$1');
  return `"${quoted.replaceAll('%', '%%cd:~,%')}"`;
}

/** What to spawn, so that the program gets these arguments as they are. On Windows `npm` and `mvn` are batch files. */
export function commandLine(name: string, args: string[]): { file: string; args: string[]; verbatim: boolean } {
  const file = (WINDOWS && findProgram(name)) || name;
  if (!WINDOWS || !/\.(bat|cmd)$/i.test(file)) return { file, args, verbatim: false };
  const line = [file, ...args].map(quoteForBatch).join(' ');
  return {
    file: process.env.ComSpec ?? 'cmd.exe',
    args: ['/d', '/e:on', '/v:off', '/s', '/c', `"${line}"`],
    verbatim: true,
  };
}
