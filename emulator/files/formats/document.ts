import { type ErrorCode, SecureMagError, within } from '../../../protocol/errors.ts';
import { InputError, type Path } from '../../../protocol/input.ts';
import { checkDocument, type Option } from '../../../protocol/options.ts';
import { findWord } from '../../../protocol/spelling.ts';
import { type Place, TreeReader } from './yaml-tree.ts';

/** A licence's track 3 may start with #, and YAML would drop it without a word. */
const TRACK_AS_COMMENT = /(?:^|[{,])[ \t-]*(?:track|masked)[_-]?3[ \t]*:[ \t]+#.{0,120}\?.?[ \t]*(?:[,}].*)?$/im;

/** Takes off what copying from a web page or an editor adds, and keeps every line where it is. */
function tidied(source: string): string {
  let text = source.replace(/\r\n?/g, '\n').replaceAll('\u00a0', ' ');
  if (/^\s*```/.test(text)) text = text.replace(/^[ \t]*```\w*[ \t]*$/gm, '');
  // In YAML a line of text may start with //, but in JSON it can only be a comment.
  return /^(?:\s*\/\/.*\n)*\s*\{/.test(text.slice(0, 4096)) ? text.replace(/^[ \t]*\/\/.*$/gm, '') : text;
}

function lineIn(root: Place, path: Path): number {
  let place = root;
  for (const part of path) {
    if (typeof place === 'number') break;
    const { parts } = place;
    const inner = Array.isArray(parts)
      ? parts[Number(part)]
      : parts.get(findWord(String(part), [...parts.keys()]) ?? '');
    if (inner === undefined) break;
    place = inner;
  }
  return typeof place === 'number' ? place : place.line;
}

export type SourceDocument = ReturnType<typeof parseSource>;

/** Reads a YAML or JSON file. Its scalars all stay text, so that `02` and a 20-digit KSN keep every digit. */
export function parseSource(name: string, source: string, code: ErrorCode) {
  const text = tidied(source);
  const lines = /(?:track|masked)[_-]?3/i.test(text) ? text.split('\n') : [];
  const lost = lines.findIndex((line) => !/^\s*#/.test(line) && TRACK_AS_COMMENT.test(line.slice(0, 1000)));
  if (lost >= 0) {
    const cause = `${name}:${lost + 1}: a track that starts with # is a comment in YAML`;
    throw new SecureMagError(code, cause, "Put it in single quotes: '#…?'.");
  }
  const { value, place } = new TreeReader(name, code).read(text);
  /** Runs a check of the part at `path`, and adds the file and the line to the mistakes that it finds. */
  function check<T>(path: Path, work: () => T): T {
    const pathOf = (mistake: SecureMagError): Path => [...path, ...(mistake instanceof InputError ? mistake.path : [])];
    return within((mistake) => `${name}:${lineIn(place, pathOf(mistake))}`, work);
  }
  /** Reads the whole file as this kind of value. `subject` names it in an error. */
  const read = <Value>(kind: Option<Value>, subject: string): Value =>
    check([], () => checkDocument(kind, value, subject, code));
  return { name, value, read, check, lineOf: (path: Path): number => lineIn(place, path) };
}
