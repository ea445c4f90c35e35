import { type CardRead, hasGoodTrack } from '../card/head.ts';
import { fieldsOf, type StandardKind } from './fields.ts';
import { type EditingSettings, isSearch, numberOf, parseEditing, type Rule, trackOf } from './formula.ts';

/** Gives a field's text, or undefined where the card does not have it. */
type Fields = (field: number) => string | undefined;

function decodedTrack({ tracks }: CardRead, field: number): { text: string; lrc: string } | undefined {
  const track = tracks[trackOf(field) - 1];
  return track?.status === 'good' ? track : undefined;
}

/** Cuts a track around the nth occurrence of a text. */
function cutAt(track: string, text: string, times: number): { before: string; after: string } | undefined {
  const parts = track.split(text);
  if (text === '' || times < 1 || times >= parts.length) return undefined;
  return { before: parts.slice(0, times).join(text), after: parts.slice(times).join(text) };
}

/** What a rule finds in a track from sentinel to sentinel. Undefined where it fails; a test that passes finds ''. */
function search(rule: Rule, track: string): string | undefined {
  // The LRC counts in the length.
  if (rule.type === 'length') return track.length + 1 >= rule.min && track.length + 1 <= rule.max ? '' : undefined;
  if (rule.type === 'has') return track.startsWith(rule.text, rule.offset) ? '' : undefined;
  const cut = cutAt(track, rule.text, rule.times);
  if (rule.type === 'before') return cut?.before;
  if (rule.type === 'between') return cut && cutAt(cut.after, rule.endText, rule.endTimes)?.before;
  const found = cut?.after.slice(rule.offset, rule.offset + rule.length);
  return found?.length === rule.length ? found : undefined;
}

/** Undefined unless every rule passes. */
function customFields(read: CardRead, rules: Rule[]): Fields | undefined {
  const found = new Map<number, string>();
  for (const rule of rules) {
    const track = decodedTrack(read, rule.field);
    const text = track && search(rule, track.text);
    if (text === undefined) return undefined;
    if (isSearch(rule)) found.set(rule.field, text);
  }
  return (field) => found.get(field);
}

function standardFields(kind: StandardKind, read: CardRead): Fields {
  return (field) => {
    const track = decodedTrack(read, field);
    return track && fieldsOf(kind, trackOf(field), track)[numberOf(field)];
  };
}

/** The output of the first formula that fits the card, or undefined where none does. */
export function editedText(read: CardRead, settings: EditingSettings): string | undefined {
  if (!hasGoodTrack(read.tracks)) return undefined;
  const { added, rules, formulas = [] } = parseEditing(settings);
  for (const { kind, fields } of formulas) {
    // California's formula fits no card, since the reader no longer decodes its old 6-bit licences.
    const isStandard = (kind === 'bank' && read.type === 'iso') || (kind === 'aamva' && read.type === 'aamva');
    const found = isStandard ? standardFields(kind, read) : kind === 'custom' && rules && customFields(read, rules);
    if (!found) continue;
    const texts = fields.map((field) => (trackOf(field) > 0 ? found(field) : added && (added[field] ?? '')));
    if (!texts.includes(undefined)) return texts.join('');
  }
  return undefined;
}
