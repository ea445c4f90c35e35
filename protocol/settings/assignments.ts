import { hexByte, latin1, parseHex, spacedHex, toHex } from '../bytes.ts';
import { compileFormula } from '../editing/compile.ts';
import type { EditingSettings } from '../editing/formula.ts';
import { SecureMagError, within } from '../errors.ts';
import { didYouMean, findWord } from '../spelling.ts';
import { quote, unescapeText, visible } from '../text.ts';
import type { Range } from './ranges.ts';
import { OFF, ON, SETTING_NAMES, SETTINGS, type SettingName, type Settings } from './table.ts';
import { decodeValue, encodeValue, nameOfId, rangeOf, type SettingValue, settingWithId } from './values.ts';

/**
 * Settings as people write them: `{ prePan: 6 }` by name, or `{ '49': '06' }` by function ID with hex data. The key
 * `formula` takes a data editing formula in words, such as `bank: track2.expiry Enter track2.account Enter`.
 */
export type Assignments = Record<string, string | number | boolean>;

const FORMULA = 'formula';
const HEX_DATA = /^0x(?:[\da-f]{2} ?)+$/i;

export const FUNCTION_ID = /^(?:0x)?([\da-f]{2})$/i;

export function describeRange(range: Range): string {
  if (range.kind === 'choice') return [...range.labels.values()].join(', ');
  const { kind, min, max } = range;
  if (kind === 'character') return `one character, ${hexByte(min)} to ${hexByte(max)}`;
  if (kind === 'bytes') return `0x and up to ${max} bytes in hex`;
  return kind === 'text' ? `${min} to ${max} characters` : `${min} to ${max}`;
}

export function findSetting(key: string): SettingName {
  const id = FUNCTION_ID.exec(key.trim())?.[1];
  const name = id ? settingWithId(Number.parseInt(id, 16)) : findWord(key, SETTING_NAMES);
  if (name) return name;
  const fix = id
    ? 'The stored settings are listed in docs/reference/settings.md.'
    : didYouMean(key, [...SETTING_NAMES, FORMULA], 'The settings are listed in docs/reference/settings.md.');
  throw new SecureMagError('BAD_SETTING', `There is no setting ${quote(key)}`, fix);
}

function choiceData(name: SettingName, labels: ReadonlyMap<number, string>, word: string): Buffer | undefined {
  const aliases: Record<string, string> = { true: 'on', false: 'off', ...SETTINGS[name].aliases };
  const alias = findWord(word, Object.keys(aliases));
  const label = alias ? aliases[alias] : findWord(word, [...labels.values()]);
  const found = [...labels].find((entry) => entry[1] === label);
  return found && Buffer.of(found[0]);
}

function namedData(name: SettingName, given: string): Buffer | undefined {
  const range = rangeOf(name);
  const word = given.trim();
  if (range.kind !== 'text' && HEX_DATA.test(word)) return parseHex(word);
  if (range.kind === 'choice') return choiceData(name, range.labels, word);
  if (range.kind === 'number') return /^\d+$/.test(word) && Number(word) < 256 ? Buffer.of(Number(word)) : undefined;
  const text = unescapeText(given);
  if (/[^\x00-\xff]/.test(text)) return undefined;
  // Text for FA to FD keeps the count that release 0.1.0 put before it, so that stored scenarios give the same bytes.
  if (range.kind !== 'character') return Buffer.concat([Buffer.of(text.length), latin1(text)]);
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
  const example = spacedHex(encodeValue(name, SETTINGS[name].initial));
  const byName =
    range.kind === 'choice' ? didYouMean(given, [...range.labels.values()]) : `It takes ${describeRange(range)}.`;
  const asData = `By ID it takes the block's data in hex, such as ${example}. As "${name}" it takes ${describeRange(range)}.`;
  throw new SecureMagError('BAD_SETTING', `Setting ${nameOfId(id)} cannot be ${quote(given)}`, byId ? asData : byName);
}

/** A formula turns data editing on, or with no words off. A setting that is given beside it wins. */
export function parseAssignments(assignments: Assignments): Partial<Settings> {
  let formula: EditingSettings | undefined;
  const plain: [SettingName, SettingValue][] = [];
  for (const [key, given] of Object.entries(assignments)) {
    if (findWord(key, [FORMULA])) formula = compileFormula(String(given));
    else plain.push(parseAssignment(key, String(given)));
  }
  return { ...(formula && { ...formula, dataEditing: formula.editSend ? ON : OFF }), ...Object.fromEntries(plain) };
}

/** A value in the words that `parseAssignments` takes. */
export function showValue(name: SettingName, value: SettingValue): string {
  const range = rangeOf(name);
  if (range.kind === 'choice') return range.labels.get(value as number) as string;
  if (range.kind === 'number') return String(value);
  let text = typeof value === 'number' ? String.fromCharCode(value) : value;
  if (range.kind === 'bytes' && text !== '') {
    const isCounted = text.charCodeAt(0) === text.length - 1 && !HEX_DATA.test(text.slice(1).trim());
    if (!isCounted) return `0x${toHex(latin1(text))}`;
    text = text.slice(1);
  }
  return visible(text.replaceAll('\\', '\\\\')).replace(/[\xa0-\xff]/g, (high) => `\\${hexByte(high.charCodeAt(0))}`);
}
