// Finds a payment's fields in a request of any processor's shape.

import { parseXml, XmlElement } from '@rgrove/parse-xml';
import { attempt } from '../../../protocol/attempt.ts';
import { reasonOf } from '../../../protocol/errors.ts';
import { isRecord } from '../../../protocol/input.ts';
import { closeWord } from '../../../protocol/spelling.ts';
import { quote, shorten, visible } from '../../../protocol/text.ts';
import type { GatewayOptions } from '../options.ts';
import type { Payment } from '../payment.ts';

export type Entry = [name: string, value: unknown];

const MOST_DEPTH = 64;

/** Text that starts as JSON or XML does, as that. It throws if the text is not well formed. */
function parseDocument(text: string): unknown {
  const start = text.trimStart();
  // A number stays as it was written, so that an amount of 12.50 keeps its zero.
  const quoted = (token: string): string => (token.startsWith('"') ? token : `"${token}"`);
  if (/^[[{]/.test(start) && JSON.parse(start))
    return JSON.parse(start.replace(/"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g, quoted));
  // The parser reads no DTD, so it refuses every entity but XML's own five.
  return start.startsWith('<') ? parseXml(start).root : undefined;
}

const withoutPrefix = (name: string): string => name.slice(name.indexOf(':') + 1);

/** The named values one level down. A list adds no level, so each of its items has the list's name. */
function entriesIn(value: unknown): Entry[] {
  if (typeof value === 'string') {
    const inner = attempt(() => parseDocument(value));
    return inner instanceof XmlElement ? [[withoutPrefix(inner.name), inner]] : entriesIn(inner);
  }
  if (value instanceof XmlElement) {
    const children = value.children.filter((child) => child instanceof XmlElement);
    const named = [...Object.entries(value.attributes), ...children.map((child) => [child.name, child] as const)];
    const inside = children.length === 0 ? entriesIn(value.text) : [];
    return [...named.map(([name, each]): Entry => [withoutPrefix(name), each]), ...inside];
  }
  if (Array.isArray(value))
    return value.flat(MOST_DEPTH).flatMap((each) => (Array.isArray(each) ? [] : entriesIn(each)));
  const entries = isRecord(value) ? Object.entries(value) : [];
  return entries.flatMap(([name, each]) => [each].flat().map((item): Entry => [name, item]));
}

function textOf(value: unknown): string | undefined {
  const isLeaf = value instanceof XmlElement && !value.children.some((child) => child instanceof XmlElement);
  const text = isLeaf ? value.text : value;
  return typeof text === 'string' && text.trim() !== '' ? text : undefined;
}

/** Each name's texts. Where a name is used at several depths, as a total and in line items, the outermost counts. */
function textsByName(top: Entry[]): Map<string, string[]> {
  const found = new Map<string, string[]>();
  for (let level = top, depth = 0; level.length > 0 && depth < MOST_DEPTH; depth++) {
    const outer = new Set(found.keys());
    for (const [name, value] of level) {
      const text = textOf(value);
      if (text === undefined || outer.has(name)) continue;
      if (!found.has(name)) found.set(name, []);
      found.get(name)?.push(text);
    }
    level = level.flatMap(([, value]) => entriesIn(value));
  }
  return found;
}

function missing(what: string, names: readonly string[], texts: Map<string, string[]>): string {
  const present = [...texts.keys()].slice(0, 100);
  const close = names.map((name) => closeWord(name, present)).find(Boolean);
  const has = close
    ? `It has ${quote(close)}.`
    : `Its fields are: ${visible(shorten(present.join(', '), 300)) || 'none'}.`;
  const fix = "Give the gateway your processor's names in the option fields.";
  return `The request has no ${what} in ${names.map(quote).join(' or ')}. ${has} ${fix}`;
}

/** `form` has the fields of a multipart body. `flaw` says why the payment cannot be judged. */
export function findPayment(
  body: string,
  form: Entry[] | undefined,
  fields: GatewayOptions['fields'],
): { payment: Payment; flaw?: string | undefined } {
  let texts: Map<string, string[]>;
  try {
    // Many a POS sends the wrong content type, so the body itself shows its format.
    texts = textsByName(form ?? (parseDocument(body) ? entriesIn(body) : [...new URLSearchParams(body.trim())]));
  } catch (error) {
    const cause = visible(shorten(reasonOf(error).split('\n')[0] as string, 200));
    const format = body.trimStart().startsWith('<') ? 'XML' : 'JSON';
    return { payment: {}, flaw: `The body is not valid ${format}: ${cause}` };
  }
  const namesOf = (field: keyof Payment): string[] => [fields?.[field] ?? field].flat();
  const all = (field: keyof Payment): string[] => namesOf(field).flatMap((name) => texts.get(name) ?? []);
  const [[amount], [ksn], [frame]] = [all('amount'), all('ksn'), all('frame')];
  const payment = { amount, ksn, frame, encrypted: all('encrypted'), track: all('track') };

  const flaw = (): string | undefined => {
    const twice = (['amount', 'ksn', 'frame'] as const).find((field) => new Set(all(field)).size > 1);
    if (twice) return `The request has different values in ${quote(namesOf(twice).join())}.`;
    if (frame === undefined && payment.encrypted.length + payment.track.length === 0)
      return missing('card', (['encrypted', 'frame', 'track'] as const).flatMap(namesOf), texts);
    if (payment.encrypted.length > 0 && ksn === undefined) return missing('KSN', namesOf('ksn'), texts);
    // A processor's request may have no amount, as when it asks for a token.
    const needsAmount = !fields || fields.amount !== undefined;
    return needsAmount && amount === undefined ? missing('amount', namesOf('amount'), texts) : undefined;
  };
  return { payment, flaw: flaw() };
}
