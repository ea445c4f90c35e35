// Compares one report with the truth about one swipe.
import { shorten } from '../../../../protocol/text.ts';
import type { Finding } from './expectations.ts';
import { FIELDS, type FieldName, type Truth } from './truth.ts';

export type Report = Record<string, unknown>;

const HEX = /^[\da-f\s]+$/i;
const HEX_FIELD = /^(ksn|encrypted)/;

export function shown(value: unknown): string {
  const text = JSON.stringify(value ?? null, (_, each) =>
    each instanceof Error ? each.message : typeof each === 'bigint' ? String(each) : each,
  );
  return shorten(text ?? String(value), 300);
}

/** Takes out what makes no difference: the case and spacing of hex, a name's padding, and how a line ends. */
function normal(field: FieldName, value: unknown): unknown {
  const text = (typeof value === 'number' || typeof value === 'bigint') && value ? String(value) : value;
  if (typeof text !== 'string') return text || null;
  if (HEX_FIELD.test(field) || (field === 'frame' && HEX.test(text)))
    return text.replace(/\s/g, '').toUpperCase() || null;
  if (field === 'frame') return text.replace(/\r\n?/g, '\n').trimEnd() || null;
  return (field === 'name' || field === 'serial' ? text.replaceAll('\0', '').trim() : text) || null;
}

/** The first of these fields that is wrong. */
export function mistakeIn(report: Report, truth: Truth, fields: ReadonlySet<string>): Finding | undefined {
  for (const field of FIELDS) {
    const [given, rightValues] = [report[field], truth[field]];
    if (!rightValues || !fields.has(field)) continue;
    const isRight = (value: unknown): boolean =>
      rightValues.some((each) => normal(field, each) === normal(field, value));
    // `track` may be a list, and an empty one is no track.
    const values = field === 'track' && Array.isArray(given) ? [given[0], ...given.slice(1)] : [given];
    if (values.every(isRight)) continue;
    // The truth of a frame is in hex and then as text, and is shown in the form that the POS uses.
    const wanted = rightValues[field === 'frame' && given && !HEX.test(String(given)) ? 1 : 0];
    return { kind: 'wrong', field, message: `${field} is ${shown(given || null)}, and should be ${shown(wanted)}` };
  }
  return undefined;
}
