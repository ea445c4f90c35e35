import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import { SecureMagError } from '../../protocol/errors.ts';
import { isRecord } from '../../protocol/input.ts';
import { didYouMean, findWord } from '../../protocol/spelling.ts';
import { quote } from '../../protocol/text.ts';
import { CARD_FIELDS } from '../reader/card-fields.ts';
import { parseSource, type SourceDocument } from './formats/document.ts';
import { GATEWAY_FILE, PROFILE } from './formats/options.ts';
import { SCENARIO_LIMIT_BYTES, type Scenario, scenarioOf } from './formats/scenario.ts';
import { loadCard, withProfile } from './option-files.ts';
import { packageFile } from './package-files.ts';
import { readText } from './read.ts';

const SCENARIO_FILE = /\.(ya?ml|json)$/i;
/** Keys that mark a file in a folder as a card, a deck, a state file, a schema or a package's manifest. A scenario has a name too. */
const OTHER_FILE_KEYS = [
  ...Object.keys(CARD_FIELDS).filter((key) => key !== 'name'),
  ...['cards', 'hardware', 'properties', 'dependencies', 'devDependencies'],
];

function isOtherFile({ value }: SourceDocument): boolean {
  const keys = isRecord(value) ? Object.keys(value) : [];
  // Every key must fit, so that a scenario with a reader's option and a misspelt "steps" is still refused.
  const fits = (shape: object): boolean =>
    keys.some((key) => !findWord(key, ['version', 'about'])) && keys.every((key) => findWord(key, Object.keys(shape)));
  const isMarked = !findWord('steps', keys) && keys.some((key) => findWord(key, OTHER_FILE_KEYS));
  return isMarked || fits(PROFILE) || fits(GATEWAY_FILE);
}

function readSource(file: string): SourceDocument {
  return parseSource(file, readText(file, SCENARIO_LIMIT_BYTES), 'BAD_SCENARIO');
}

/** A card file or a profile that it names is looked for beside it. */
export function loadScenario(file: string, source = readSource(file)): Scenario {
  const beside = (name: string): string => resolve(dirname(file), name);
  return scenarioOf(source, {
    card: (name) => (existsSync(beside(name)) || extname(name) ? loadCard(beside(name)) : undefined),
    withProfile: (name, options) => withProfile(beside(name), options),
  });
}

/** The shipped scenarios or lessons, by name. A lesson's file starts with its place in the course. */
export function shipped(kind: 'scenarios' | 'lessons' | 'drills'): Map<string, string> {
  const folder = kind === 'scenarios' ? packageFile('scenarios') : packageFile('scenarios', kind);
  const files = readdirSync(folder)
    .filter((file) => file.endsWith('.yaml'))
    .sort();
  return new Map(files.map((file) => [basename(file, extname(file)).replace(/^\d+-/, ''), join(folder, file)]));
}

function shippedFile(name: string, files: Map<string, string>, missing: string): string {
  const names = [...files.keys()];
  const file = files.get(findWord(name, names) ?? '');
  if (file) return file;
  const fix = didYouMean(name, names, 'Check the path. "securemag run --list" lists the shipped scenarios.');
  throw new SecureMagError('NOT_FOUND', `There is no ${missing} ${quote(name)}`, fix);
}

export function loadLesson(name: string): Scenario {
  return loadScenario(shippedFile(name, shipped('lessons'), 'lesson'));
}

function inFolder(folder: string): Scenario[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
    .sort((left, right) => (left.name < right.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return inFolder(path);
      if (!SCENARIO_FILE.test(entry.name)) return [];
      const source = readSource(path);
      return isOtherFile(source) ? [] : [loadScenario(path, source)];
    });
}

/** A file, every scenario under a folder, the name of a shipped scenario or lesson, or `all` of those. */
export function findScenarios(target: string): Scenario[] {
  if (!existsSync(target)) {
    const files = shipped('scenarios');
    for (const [name, file] of shipped('lessons')) files.set(`lessons/${name}`, file);
    if (target === 'all') return [...files.values()].map((file) => loadScenario(file));
    return [loadScenario(shippedFile(target, files, 'file, folder or shipped scenario'))];
  }
  if (!statSync(target).isDirectory()) return [loadScenario(target)];
  const found = inFolder(target);
  if (found.length > 0) return found;
  const fix = 'Scenario files end in .yaml, .yml or .json.';
  throw new SecureMagError('NOT_FOUND', `The folder ${target} holds no scenario`, fix);
}
