import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { SecureMagError } from '../../protocol/errors.ts';
import { findWord, nearestWord } from '../../protocol/spelling.ts';
import { quote } from '../../protocol/text.ts';
import { packageFile } from '../reader/package-files.ts';
import { isRecord } from '../reader/schema.ts';
import { loadScenario, readSource, type Scenario, scenarioOf } from './load.ts';

const SCENARIO_FILE = /\.(ya?ml|json)$/i;
/** Keys that mark a file in a folder as a card, a deck, a schema or a package's manifest. */
const OTHER_FILE_KEYS = ['track1', 'track2', 'track3', 'pan', 'cards', 'properties', 'dependencies', 'devDependencies'];

/** The shipped scenarios or lessons, by name. A lesson's file starts with its place in the course. */
export function shipped(kind: 'scenarios' | 'lessons'): Map<string, string> {
  const folder = kind === 'lessons' ? packageFile('scenarios', 'lessons') : packageFile('scenarios');
  const files = readdirSync(folder)
    .filter((file) => file.endsWith('.yaml'))
    .sort();
  return new Map(files.map((file) => [basename(file, extname(file)).replace(/^\d+-/, ''), join(folder, file)]));
}

export function shippedFile(name: string, files: Map<string, string>, missing: string): string {
  const names = [...files.keys()];
  const file = files.get(findWord(name, names) ?? '');
  if (file) return file;
  throw new SecureMagError(
    'NOT_FOUND',
    `There is no ${missing} ${quote(name)}`,
    `Did you mean "${nearestWord(name, names)}"?`,
  );
}

function inFolder(folder: string): Scenario[] {
  const entries = readdirSync(folder, { withFileTypes: true }).filter(
    ({ name }) => !name.startsWith('.') && name !== 'node_modules',
  );
  return entries
    .sort((left, right) => (left.name < right.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return inFolder(path);
      if (!SCENARIO_FILE.test(entry.name)) return [];
      const source = readSource(path);
      const { value } = source;
      return isRecord(value) && !('steps' in value) && OTHER_FILE_KEYS.some((key) => key in value)
        ? []
        : [scenarioOf(path, source)];
    });
}

/** A file, every scenario under a folder, the name of a shipped scenario or lesson, or `all` of those. */
export function findScenarios(target: string): Scenario[] {
  if (!existsSync(target)) {
    const files = new Map([
      ...shipped('scenarios'),
      ...[...shipped('lessons')].map(([name, file]) => [`lessons/${name}`, file] as const),
    ]);
    return (
      target === 'all' ? [...files.values()] : [shippedFile(target, files, 'file, folder or shipped scenario')]
    ).map(loadScenario);
  }
  if (!statSync(target).isDirectory()) return [loadScenario(target)];
  const found = inFolder(target);
  if (found.length === 0)
    throw new SecureMagError(
      'NOT_FOUND',
      `The folder ${target} holds no scenario`,
      'Scenario files end in .yaml, .yml or .json.',
    );
  return found;
}
