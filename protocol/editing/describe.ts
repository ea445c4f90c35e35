import { hexByte } from '../bytes.ts';
import { fieldNames } from './fields.ts';
import { type EditingSettings, type Formula, isSearch, numberOf, parseEditing, type Rule, trackOf } from './formula.ts';
import { KEY_CODES } from './key-names.ts';

const KEY_NAMES = new Map(Object.entries(KEY_CODES).map(([name, code]) => [code, name]));
const KEY = new RegExp(`([${[...KEY_NAMES.keys()].join('')}])`);
const INVALID = 'not valid, so it fits no card';

function quoted(text: string): string {
  return `"${text.replace(/[^ -~]|["\\]/g, (found) => `\\${hexByte(found.charCodeAt(0))}`)}"`;
}

function textWords(text: string): string {
  const pieces = text.split(KEY).filter(Boolean);
  return pieces.map((piece) => KEY_NAMES.get(piece) ?? quoted(piece)).join(' ');
}

function nthText(times: number, text: string): string {
  const suffix = (Math.floor(times / 10) % 10 !== 1 && ['th', 'st', 'nd', 'rd'][times % 10]) || 'th';
  return times === 1 ? quoted(text) : `${times}${suffix} ${quoted(text)}`;
}

function argumentWords(rule: Rule): string {
  if (rule.type === 'length') return `${rule.min} to ${rule.max}`;
  if (rule.type === 'has') return `${quoted(rule.text)} at ${rule.offset}`;
  const start = nthText(rule.times, rule.text);
  if (rule.type === 'between') return `${start}, ${nthText(rule.endTimes, rule.endText)}`;
  return rule.type === 'after' ? `${start}, skip ${rule.offset}, take ${rule.length}` : start;
}

function ruleWords(rule: Rule): string {
  return `track${trackOf(rule.field)}.${rule.type}(${argumentWords(rule)})`;
}

function numberedField(field: number): string {
  return trackOf(field) === 0 ? `added${field + 1}` : `track${trackOf(field)}.field${numberOf(field) + 1}`;
}

const addedFieldWords = (text: string, place: number): string =>
  `${numberedField(place)} is ${textWords(text) || 'empty'}`;
const numberedRuleWords = (rule: Rule): string =>
  (isSearch(rule) ? `${numberedField(rule.field)} is ` : '') + ruleWords(rule);

function formulaWords({ kind, fields }: Formula, added: string[] = [], allRules: Rule[] = []): string {
  const rules = kind === 'custom' ? allRules : [];
  const tests = rules.filter((rule) => !isSearch(rule)).map(ruleWords);
  const sent = fields.map((field) => {
    const text = added[field];
    if (text !== undefined) return textWords(text);
    const rule = rules.findLast((each) => isSearch(each) && each.field === field);
    if (rule) return ruleWords(rule);
    const name = (kind === 'bank' || kind === 'aamva') && fieldNames(kind, trackOf(field))[numberOf(field)];
    return name ? `track${trackOf(field)}.${name}` : numberedField(field);
  });
  return [`${kind}:`, ...tests, ...sent].filter(Boolean).join(' ');
}

function listed<Item>(items: Item[] | undefined, words: (item: Item, place: number) => string, gap: string): string {
  return items ? items.map(words).join(gap) || 'none' : INVALID;
}

/**
 * A data editing setting in the words that `compileFormula` takes, or undefined for any other setting. FC names
 * added fields and searches by their numbers, unless `others` has the settings that hold them.
 */
export function describeEditing(name: string, value: unknown, others?: Partial<EditingSettings>): string | undefined {
  if (typeof value !== 'string') return undefined;
  const { added, rules, formulas } = parseEditing({ ...others, [name]: value });
  if (name === 'editAddedFields') return listed(added, addedFieldWords, '; ');
  if (name === 'editSearch') return listed(rules, numberedRuleWords, '; ');
  return name === 'editSend' ? listed(formulas, (formula) => formulaWords(formula, added, rules), ' ') : undefined;
}
