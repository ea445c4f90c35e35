import { hexByte, latin1, parseHex, spacedHex } from '../bytes.ts';
import { SecureMagError, within } from '../errors.ts';
import { didYouMean, findWord } from '../spelling.ts';
import { quote, unescapeText, visible } from '../text.ts';
import type { Range } from './ranges.ts';
import { SETTING_NAMES, SETTINGS, type SettingName, type Settings } from './table.ts';
import { decodeValue, encodeValue, nameOfId, rangeOf, type SettingValue, settingWithId } from './values.ts';

/** Settings as people write them: `{ prePan: 6 }` by name, or `{ '49': '06' }` by function ID with hex data. */
export type Assignments = Record<string, string | number | boolean>;

export const FUNCTION_ID = /^(?:0x)?([\da-f]{2})$/i;

export function describeRange(range: Range): string {
  switch (range.kind) {
    case 'choice':
      return [...range.labels.values()].join(', ');
    case 'number':
      return `${range.min} to ${range.max}`;
    case 'character':
      return `one character, ${hexByte(range.min)} to ${hexByte(range.max)}`;
    case 'text':
      return `${range.min} to ${range.max} characters`;
  }
}

export function findSetting(key: string): SettingName {
  const id = FUNCTION_ID.exec(key.trim())?.[1];
  const name = id ? settingWithId(Number.parseInt(id, 16)) : findWord(key, SETTING_NAMES);
  if (name) return name;
  const fix = id
    ? 'The stored settings are listed in docs/reference/settings.md.'
    : didYouMean(key, SETTING_NAMES, 'The settings are listed in docs/reference/settings.md.');
  throw new SecureMagError('BAD_SETTING', `There is no setting ${quote(key)}`, fix);
}

function namedData(name: SettingName, given: string): Buffer | undefined {
  const range = rangeOf(name);
  const word = given.trim();
  if (range.kind !== 'text' && /^0x[\da-f]{2}$/i.test(word)) return parseHex(word);
  if (range.kind === 'choice') {
    const aliases: Record<string, string> = { true: 'on', false: 'off', ...SETTINGS[name].aliases };
    const alias = findWord(word, Object.keys(aliases));
    const label = alias ? aliases[alias] : findWord(word, [...range.labels.values()]);
    const found = [...range.labels].find((entry) => entry[1] === label);
    return found && Buffer.of(found[0]);
  }
  if (range.kind === 'number') return /^\d+$/.test(word) && Number(word) < 256 ? Buffer.of(Number(word)) : undefined;
  const text = unescapeText(given);
  if (/[^\x00-\xff]/.test(text)) return undefined;
  if (range.kind === 'text') return encodeValue(text);
  return text === '' || word === 'none' ? Buffer.of(0) : latin1(text);
}

function parseAssignment(key: string, given: string): [SettingName, SettingValue] {
  const name = findSetting(key);
  const { id } = SETTINGS[name];
  const range = rangeOf(name);
  const byId = FUNCTION_ID.test(key.trim());
  const data = byId ? within(`Setting ${nameOfId(id)}`, () => parseHex(given)) : namedData(name, given);
  const value = data && decodeValue(name, data);
  if (value !== undefined) return [name, value];
  const example = spacedHex(encodeValue(SETTINGS[name].initial));
  const byName =
    range.kind === 'choice' ? didYouMean(given, [...range.labels.values()]) : `It takes ${describeRange(range)}.`;
  throw new SecureMagError(
    'BAD_SETTING',
    `Setting ${nameOfId(id)} cannot be ${quote(given)}`,
    byId
      ? `By ID it takes the block's data in hex, such as ${example}. As "${name}" it takes ${describeRange(range)}.`
      : byName,
  );
}

export function parseAssignments(assignments: Assignments): Partial<Settings> {
  return Object.fromEntries(Object.entries(assignments).map(([key, given]) => parseAssignment(key, String(given))));
}

/** A value in the words that `parseAssignments` takes. */
export function showValue(name: SettingName, value: SettingValue): string {
  const range = rangeOf(name);
  if (range.kind === 'choice') return range.labels.get(value as number) as string;
  if (range.kind === 'number') return String(value);
  const text = typeof value === 'number' ? String.fromCharCode(value) : value;
  return visible(text.replaceAll('\\', '\\\\')).replace(/[\xa0-\xff]/g, (high) => `\\${hexByte(high.charCodeAt(0))}`);
}
