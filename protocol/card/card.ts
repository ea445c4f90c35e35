import { SecureMagError } from '../errors.ts';
import { quote } from '../text.ts';
import { isJis, JIS_INDEX, type PerTrack, perTrack, TRACK_INDEXES, type TrackIndex } from './encoding.ts';
import { parseBits } from './raw-bits.ts';
import { type Bits, type DamageType, writeBits, writeTrack } from './stripe.ts';
import { capitals, isErrorNotice, parseJis, parseTrack } from './track-text.ts';

export interface Damage {
  type: DamageType;
  /** 1, 2 or 3. Without it, every track is damaged. */
  track?: number | undefined;
}

/** A card as people describe it: by its tracks, or by PAN, name and expiry. */
export interface CardData {
  /** With or without sentinels; `%E?` is a track that fails. A track that is given replaces the one built from `pan`. */
  track1?: string | undefined;
  track2?: string | undefined;
  track3?: string | undefined;
  /** In place of a track's text, its raw bits: 0s and 1s, or `0x` and hex digits. For private formats. */
  bits1?: string | undefined;
  bits2?: string | undefined;
  bits3?: string | undefined;
  /** The text of a JIS II stripe, up to 69 characters. It is read in the place of track 2. */
  jis?: string | undefined;
  /** 12 to 19 digits. */
  pan?: string | undefined;
  /** As on the stripe: `SURNAME/GIVEN`, 2 to 26 characters. */
  name?: string | undefined;
  /** `YYMM`, `MM/YY` or `MM/YYYY`. */
  expiry?: string | undefined;
  /** Three digits. */
  serviceCode?: string | undefined;
  damage?: readonly Damage[] | undefined;
}

export interface Card {
  /** Sentinel to sentinel. A JIS II stripe is in the place of track 2. */
  readonly tracks: PerTrack<string | null>;
  /** The tracks that were given as raw bits, and so have no text. */
  readonly bits: PerTrack<Bits | null>;
  readonly damage: readonly Damage[];
}

export const TRACK_KEYS = ['track1', 'track2', 'track3'] as const;
export const BITS_KEYS = ['bits1', 'bits2', 'bits3'] as const;

/** The shape of each field of a bank card, and how to give it. */
const BANK_FIELDS = {
  PAN: [/^\d{12,19}$/, 'Give 12 to 19 digits.'],
  name: [/^[ -$&->@-\]_]{2,26}$/, 'Give 2 to 26 ASCII letters, digits and punctuation marks, without %, ? or ^.'],
  expiry: [/^\d\d(0[1-9]|1[0-2])$/, 'Write it as YYMM, MM/YY or MM/YYYY.'],
  'service code': [/^\d{3}$/, 'Give three digits.'],
} as const;

function checked(field: keyof typeof BANK_FIELDS, value: string): string {
  const [shape, fix] = BANK_FIELDS[field];
  if (!shape.test(value)) throw new SecureMagError('BAD_CARD', `The ${field} ${quote(value)} is not valid`, fix);
  return value;
}

/** Issuers leave the accents off a name. */
function stripeName(name: string): string {
  const plain = name.normalize('NFD').replace(/[\u0300-\u036f]/g, '');
  return capitals(plain.replace(/[‘’]/g, "'"));
}

/** A date as it is printed on a card, or as a form gives it, becomes YYMM. */
export function stripeExpiry(date: string): string {
  const parts =
    /^(?<month>\d\d?) *[/.-] *(?:20)?(?<year>\d\d)$/.exec(date) ?? /^20(?<year>\d\d)[/-](?<month>\d\d)$/.exec(date);
  const { year, month = '' } = parts?.groups ?? {};
  return Number(month) >= 1 && Number(month) <= 12 ? year + month.padStart(2, '0') : date;
}

/** Tracks 1 and 2 as ISO 7813 lays them out. */
function bankTracks(data: CardData): string[] {
  if (data.pan === undefined) {
    if ((data.name ?? data.expiry ?? data.serviceCode) === undefined) return [];
    throw new SecureMagError('BAD_CARD', 'A name, expiry or service code needs a PAN', 'Give the PAN as well.');
  }
  const pan = checked('PAN', data.pan.replace(/[\s-]/g, ''));
  const name = checked('name', stripeName((data.name ?? 'CARD/TEST').trim()));
  const expiry = checked('expiry', stripeExpiry((data.expiry ?? '4912').trim()));
  const service = checked('service code', (data.serviceCode ?? '101').trim());
  return [`%B${pan}^${name}^${expiry}${service}00000000?`, `;${pan}=${expiry}${service}00000000?`];
}

export function damageOn(damage: readonly Damage[], index: TrackIndex): DamageType[] {
  return damage.filter(({ track }) => track === undefined || track === index + 1).map(({ type }) => type);
}

export function withDamage({ tracks, bits, damage: earlier }: Card, damage: readonly Damage[]): Card {
  for (const { type, track } of damage) {
    if (track !== undefined && !tracks[track - 1] && !bits[track - 1]) {
      throw new SecureMagError('BAD_CARD', `The card has no track ${track} for ${type} damage`, 'Name a track it has.');
    }
  }
  return { tracks, bits, damage: [...earlier, ...damage] };
}

/** A track's flux, with its damage. */
export function stripeOf({ tracks, bits, damage }: Card, index: TrackIndex): Bits | null {
  const [text, raw] = [tracks[index], bits[index]];
  if (raw) return writeBits(raw, index, damageOn(damage, index));
  return text === null ? null : writeTrack(text, index, damageOn(damage, index));
}

/** The data of a track that is given as an error notice such as `%E?`, which does not say what the track held. */
const UNKNOWN_DATA = '0000';

export function makeCard(data: CardData): Card {
  const built = bankTracks(data);
  const damage = [...(data.damage ?? [])];
  const bits = perTrack((index) => {
    const given = data[BITS_KEYS[index]];
    return given === undefined ? null : parseBits(given, index);
  });
  const tracks = perTrack((index) => {
    const given = data[TRACK_KEYS[index]];
    if (bits[index] && given?.trim()) {
      const reason = `Track ${index + 1} is given as both text and bits`;
      throw new SecureMagError('BAD_CARD', reason, 'Give one or the other.');
    }
    if (bits[index]) return null;
    if (given === undefined || !isErrorNotice(given)) return parseTrack(given ?? built[index] ?? '', index);
    damage.push({ type: 'parity', track: index + 1 });
    return parseTrack(UNKNOWN_DATA, index);
  });
  const jis = data.jis === undefined ? null : parseJis(data.jis);
  if (jis && (tracks[JIS_INDEX] || bits[JIS_INDEX])) {
    const fix = 'Both lie under the same head. Leave out jis, or else track2, bits2 and pan.';
    throw new SecureMagError('BAD_CARD', 'The card has both a JIS II stripe and a track 2', fix);
  }
  if (jis) tracks[JIS_INDEX] = jis;
  return withDamage({ tracks, bits, damage: [] }, damage);
}

/** A card's text as people give it, with a JIS II stripe apart from the ISO tracks. */
export function textOf({ tracks }: Pick<Card, 'tracks'>): { tracks: PerTrack<string | null>; jis?: string } {
  const second = tracks[JIS_INDEX];
  return second && isJis(second) ? { tracks: [tracks[0], null, tracks[2]], jis: second.slice(1, -1) } : { tracks };
}

/** The data that makes this card again, for writing to a file. */
export function dataOf(card: Card): CardData {
  const { bits, damage } = card;
  const { tracks, jis } = textOf(card);
  const data: CardData = jis === undefined ? {} : { jis };
  for (const index of TRACK_INDEXES) {
    const [text, raw] = [tracks[index], bits[index]];
    // A good track that holds only an E must not read back as an error notice.
    if (text) data[TRACK_KEYS[index]] = isErrorNotice(text) ? text.slice(0, -1) : text;
    if (raw) data[BITS_KEYS[index]] = raw.join('');
  }
  // A swipe that names no track at all would be of the default card.
  if (Object.keys(data).length === 0) data.track1 = '';
  return damage.length > 0 ? { ...data, damage } : data;
}
