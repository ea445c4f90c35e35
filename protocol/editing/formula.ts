// Data editing keeps its formulas in three settings, as ID TECH's MiniMag manual lays them out. Each is a string of
// one character a byte here.
//
// FC has, for each kind of card, the fields to send. A field is one byte: a track and a number. Track 0 means a text
// from FA. On a bank card or a licence, the number picks from the fields of `fields.ts`. In the custom formula, it
// picks the search in FB that has the same byte. `apply.ts` runs a formula, `compile.ts` makes one from words, and
// `describe.ts` turns one back into words.

export type EditingSettings = Record<'editAddedFields' | 'editSearch' | 'editSend', string>;

/** In the order of their tags, which is the order that they are tried in. */
const FORMULA_KINDS = ['bank', 'california', 'aamva', 'custom'] as const;

export interface Formula {
  kind: (typeof FORMULA_KINDS)[number];
  fields: number[];
}

export const MOST_ADDED_FIELDS = 6;
export const ADDED_FIELD_BYTES = 6;
export const FIELDS_IN_A_TRACK = 32;
const FIRST_TAG = 0xe0;
const FIRST_RULE = 0xf0;
const END_OF_FORMULA = '\xff';
const UNUSED_FORMULA = '\0\xff';

export function fieldByte(track: number, number: number): number {
  return track * FIELDS_IN_A_TRACK + number;
}

export function trackOf(field: number): number {
  return Math.floor(field / FIELDS_IN_A_TRACK);
}

export function numberOf(field: number): number {
  return field % FIELDS_IN_A_TRACK;
}

/** The operands of each rule, in the order of the codes F0 to F4 and of their bytes. A text has its length first. */
const OPERANDS = {
  length: ['field', 'min', 'max'],
  has: ['field', 'offset', 'text'],
  before: ['field', 'times', 'text'],
  between: ['field', 'times', 'text', 'endTimes', 'endText'],
  after: ['field', 'times', 'offset', 'length', 'text'],
} as const;
export type RuleType = keyof typeof OPERANDS;
export const RULE_TYPES = Object.keys(OPERANDS) as RuleType[];

/** `length` and `has` only test their track. The others search it, and give their field. */
export type Rule = {
  [Type in RuleType]: { type: Type } & {
    [Name in (typeof OPERANDS)[Type][number]]: Name extends 'text' | 'endText' ? string : number;
  };
}[RuleType];

export function isSearch({ type }: Rule): boolean {
  return type !== 'length' && type !== 'has';
}

function parseAddedFields(data: string): string[] | undefined {
  const slots = data.match(/.{1,7}/gs) ?? [];
  const whole = slots.every((slot) => slot.length === 1 + ADDED_FIELD_BYTES && slot.charCodeAt(0) <= ADDED_FIELD_BYTES);
  return whole && slots.length <= MOST_ADDED_FIELDS
    ? slots.map((slot) => slot.slice(1, 1 + slot.charCodeAt(0)))
    : undefined;
}

function parseRules(data: string): Rule[] | undefined {
  const rules: Rule[] = [];
  let at = 0;
  while (at < data.length) {
    const type = RULE_TYPES[data.charCodeAt(at++) - FIRST_RULE];
    if (!type) return undefined;
    const operands = OPERANDS[type].map((name) => {
      const byte = data.charCodeAt(at++);
      if (!/text/i.test(name)) return [name, byte];
      at += byte;
      return [name, data.slice(at - byte, at)];
    });
    const rule: Rule = { type, ...Object.fromEntries(operands) };
    if (!(at <= data.length) || ![1, 2, 3].includes(trackOf(rule.field))) return undefined;
    rules.push(rule);
  }
  return rules;
}

function parseFormulas(data: string): Formula[] | undefined {
  const formulas: Formula[] = [];
  for (let at = 0; at < data.length; ) {
    const end = at + 1 + data.charCodeAt(at);
    if (data[end] !== END_OF_FORMULA) return undefined;
    const [tag, ...fields] = [...data.slice(at + 1, end)].map((byte) => byte.charCodeAt(0));
    at = end + 1;
    if (tag === undefined) continue;
    const kind = FORMULA_KINDS[tag - FIRST_TAG];
    if (!kind || fields.some((field) => trackOf(field) > 3)) return undefined;
    formulas.push({ kind, fields });
  }
  return formulas;
}

/** Each part is undefined where its setting is not valid. */
type Editing = { added: string[] | undefined; rules: Rule[] | undefined; formulas: Formula[] | undefined };

export function parseEditing(settings: Partial<EditingSettings>): Editing {
  const { editAddedFields = '', editSearch = '', editSend = '' } = settings;
  return { added: parseAddedFields(editAddedFields), rules: parseRules(editSearch), formulas: parseFormulas(editSend) };
}

const counted = (text: string): string => String.fromCharCode(text.length) + text;

function ruleData(rule: Rule): string {
  const operands = OPERANDS[rule.type].map((name) => rule[name as keyof Rule] as string | number);
  const bytes = [FIRST_RULE + RULE_TYPES.indexOf(rule.type), ...operands];
  return bytes
    .map((operand) => (typeof operand === 'string' ? counted(operand) : String.fromCharCode(operand)))
    .join('');
}

/** The reverse of `parseEditing`. */
export function editingSettings(added: string[], rules: Rule[], formulas: Formula[]): EditingSettings {
  const sent = FORMULA_KINDS.map((kind, place) => {
    const formula = formulas.find((each) => each.kind === kind);
    return formula
      ? counted(String.fromCharCode(FIRST_TAG + place, ...formula.fields)) + END_OF_FORMULA
      : UNUSED_FORMULA;
  });
  return {
    editAddedFields: added.map((text) => counted(text).padEnd(1 + ADDED_FIELD_BYTES, '\0')).join(''),
    editSearch: rules.map(ruleData).join(''),
    editSend: formulas.length > 0 ? sent.join('') : '',
  };
}
