import { SecureMagError } from '../errors.ts';
import { didYouMean, findWord } from '../spelling.ts';
import { quote, unescapeText } from '../text.ts';
import { fieldNames } from './fields.ts';
import {
  ADDED_FIELD_BYTES,
  type EditingSettings,
  editingSettings,
  FIELDS_IN_A_TRACK,
  type Formula,
  fieldByte,
  isSearch,
  MOST_ADDED_FIELDS,
  RULE_TYPES,
  type Rule,
  type RuleType,
} from './formula.ts';
import { KEY_CODES } from './key-names.ts';

const KINDS = ['bank', 'aamva', 'custom'] as const;
type Kind = (typeof KINDS)[number];

const LONGEST_FORMULA = 1024;
const SETTING_BYTES = 255;
const EXAMPLE = 'Write it like this: bank: track2.expiry Enter track2.account Enter';

const QUOTED = `"[^"]*"|'[^']*'`;
/** A quoted text, or a word with any brackets after it, or any other character, which is a mistake. */
const WORD = new RegExp(`${QUOTED}|[\\w.]+(?:\\s*\\((?:${QUOTED}|[^)"'])*\\)|\\s*:)?|[^\\s,;]`, 'g');
const NTH_TEXT = `(?:(\\d+)(?:st|nd|rd|th) )?(${QUOTED})`;

/** What stands in each rule's brackets, where a space is any run of spaces and commas, and an example of it. */
const ARGUMENTS: Record<RuleType, [pattern: string, example: string]> = {
  length: ['(\\d+)(?: to (\\d+))?', '10 to 20'],
  has: [`(${QUOTED}) at (\\d+)`, '"60" at 1'],
  before: [NTH_TEXT, '2nd "^"'],
  between: [`${NTH_TEXT} ${NTH_TEXT}`, '";", "="'],
  after: [`${NTH_TEXT}(?: skip (\\d+))? take (\\d+)`, '";", skip 2, take 9'],
};

function mistake(cause: string, fix: string): SecureMagError {
  return new SecureMagError('BAD_SETTING', `The formula ${cause}`, fix);
}

function textIn(quoted = ''): string {
  const text = unescapeText(quoted.slice(1, -1));
  if (/^[\0-\xff]+$/.test(text) && !/[^\0-\x7f]/.test(quoted)) return text;
  throw mistake(`cannot use the text ${quote(text)}`, 'Give one or more ASCII characters, or codes such as \\0D.');
}

function byteIn(digits: string | undefined, least = 0): number {
  const value = Number(digits ?? least);
  if (value >= least && value <= 255) return value;
  throw mistake(`cannot use the number ${digits}`, `Give ${least} to 255.`);
}

function parseRule(type: RuleType, field: number, given: string): Rule {
  const [pattern, example] = ARGUMENTS[type];
  const found = new RegExp(`^\\s*${pattern.replaceAll(' ', '[\\s,]+')}\\s*$`, 'i').exec(given);
  if (!found)
    throw mistake(`cannot use ${type}(${quote(given).slice(1, -1)})`, `Write it like this: ${type}(${example})`);
  const [, first, second, third, fourth] = found;
  if (type === 'length') return { type, field, min: byteIn(first), max: byteIn(second ?? first, byteIn(first)) };
  if (type === 'has') return { type, field, text: textIn(first), offset: byteIn(second) };
  const start = { field, times: byteIn(first, 1), text: textIn(second) };
  if (type === 'before') return { type, ...start };
  if (type === 'between') return { type, ...start, endTimes: byteIn(third, 1), endText: textIn(fourth) };
  return { type, ...start, offset: byteIn(third), length: byteIn(fourth, 1) };
}

function standardField(kind: 'bank' | 'aamva', track: number, name: string): number {
  const names = fieldNames(kind, track);
  const found = findWord(name, names);
  if (found) return fieldByte(track, names.indexOf(found));
  const isRule = findWord(name.replace(/\(.*/s, ''), RULE_TYPES) || names.length === 0;
  throw mistake(
    `for ${kind} cards has no field ${quote(name)} on track ${track}`,
    isRule ? 'Search for it in a formula that starts with "custom:".' : didYouMean(name, names),
  );
}

/** Gathers the added fields and the rules, which all the formulas of a reader share. */
class Compiler {
  readonly added: string[] = [];
  readonly rules: Rule[] = [];
  readonly formulas: Formula[] = [];

  addFormula(kind: Kind, words: string[]): void {
    if (this.formulas.some((other) => other.kind === kind))
      throw mistake(`has two parts for ${kind} cards`, 'A reader holds one of each kind.');
    const fields: number[] = [];
    let text = '';
    for (const word of words) {
      const [, digit, name = ''] = /^track([123])\.(.+)$/is.exec(word) ?? [];
      if (!digit) {
        text += literalOf(word);
        continue;
      }
      fields.push(...this.#addedFields(text));
      if (kind === 'custom') fields.push(...this.#rule(Number(digit), name));
      else fields.push(standardField(kind, Number(digit), name));
      text = '';
    }
    fields.push(...this.#addedFields(text));
    if (fields.length === 0) throw mistake(`for ${kind} cards sends nothing`, 'Name a field, a key or a text to send.');
    this.formulas.push({ kind, fields });
  }

  #addedFields(text: string): number[] {
    return (text.match(new RegExp(`.{1,${ADDED_FIELD_BYTES}}`, 'gs')) ?? []).map((piece) => {
      if (!this.added.includes(piece) && this.added.push(piece) > MOST_ADDED_FIELDS) {
        const fix = `A reader holds ${MOST_ADDED_FIELDS} different texts of up to ${ADDED_FIELD_BYTES} characters or keys each.`;
        throw mistake('adds too much text', fix);
      }
      return this.added.indexOf(piece);
    });
  }

  /** Gives the field that the rule finds, if it is a search. */
  #rule(track: number, call: string): number[] {
    const [, name = '', given = ''] = /^([^(\s]*)\s*(?:\((.*)\))?$/s.exec(call) ?? [];
    const type = findWord(name, RULE_TYPES);
    if (!type) throw mistake(`for custom cards has no rule ${quote(name)}`, didYouMean(name, RULE_TYPES));
    const rule = parseRule(type, fieldByte(track, 0), given);
    const number = this.rules.filter(isSearch).length;
    this.rules.push(rule);
    if (!isSearch(rule)) return [];
    if (number >= FIELDS_IN_A_TRACK) throw mistake('has too many searches', `Use at most ${FIELDS_IN_A_TRACK}.`);
    rule.field += number;
    return [rule.field];
  }
}

function literalOf(word: string): string {
  if (/^["']./s.test(word)) return textIn(word);
  const key = findWord(word, Object.keys(KEY_CODES));
  if (key) return KEY_CODES[key] as string;
  if (/^["'()]/.test(word))
    throw mistake(`has a ${word} that is not closed or not opened`, 'Check its quotes and brackets.');
  const fix = 'Give a field such as track2.account, a key such as Enter, Tab or F1, or a text in quotes.';
  throw mistake(`cannot use ${quote(word)}`, fix);
}

/** From a formula in words to the bytes of settings FA to FC. No words, or `none`, gives no formula. */
export function compileFormula(given: string): EditingSettings {
  if (given.length > LONGEST_FORMULA) throw mistake('is too long', `Write at most ${LONGEST_FORMULA} characters.`);
  // Word processors and chat programs curl quotes.
  const straight = given.replace(/[“”]/g, '"').replace(/[‘’]/g, "'");
  const parts: { kind: Kind; words: string[] }[] = [];
  for (const word of findWord(given, ['none']) ? [] : (straight.match(WORD) ?? [])) {
    const kind = findWord(word.replace(/:$/, ''), KINDS);
    if (kind) parts.push({ kind, words: [] });
    else if (parts.length > 0 && !word.endsWith(':')) parts.at(-1)?.words.push(word);
    else throw mistake(`has ${quote(word)} where it needs "bank:", "aamva:" or "custom:"`, EXAMPLE);
  }
  const compiler = new Compiler();
  for (const { kind, words } of parts) compiler.addFormula(kind, words);
  const settings = editingSettings(compiler.added, compiler.rules, compiler.formulas);
  if (Object.values(settings).some(({ length }) => length > SETTING_BYTES))
    throw mistake('does not fit in the reader', `Its rules, and its fields, can take ${SETTING_BYTES} bytes each.`);
  return settings;
}
