import { SecureMagError } from '../errors.ts';
import { quote } from '../text.ts';
import { type PerTrack, perTrack, type TrackIndex } from './encoding.ts';
import { type Bits, type DamageType, writeTrack } from './stripe.ts';
import { parseTrack } from './track-text.ts';

export interface Damage {
  type: DamageType;
  /** 1, 2 or 3. Without it, every track is damaged. */
  track?: number | undefined;
}

/** A card as people describe it: by its tracks, or by PAN, name and expiry. */
export interface CardData {
  /** With or without sentinels. A track that is given replaces the one built from `pan`. */
  track1?: string | undefined;
  track2?: string | undefined;
  track3?: string | undefined;
  /** 12 to 19 digits. */
  pan?: string | undefined;
  /** As on the stripe: `SURNAME/GIVEN`, 2 to 26 characters. */
  name?: string | undefined;
  /** `YYMM` or `MM/YY`. */
  expiry?: string | undefined;
  /** Three digits. */
  serviceCode?: string | undefined;
  damage?: readonly Damage[] | undefined;
}

export interface Card {
  /** Sentinel to sentinel. */
  readonly tracks: PerTrack<string | null>;
  readonly damage: readonly Damage[];
  readonly stripe: PerTrack<Bits | null>;
}

function checked(label: string, value: string, shape: RegExp, fix: string): string {
  if (!shape.test(value)) throw new SecureMagError('BAD_CARD', `The ${label} ${quote(value)} is not valid`, fix);
  return value;
}

/** Tracks 1 and 2 as ISO 7813 lays them out. */
function bankTracks(data: CardData): string[] {
  if (data.pan === undefined) {
    if ((data.name ?? data.expiry ?? data.serviceCode) === undefined) return [];
    throw new SecureMagError('BAD_CARD', 'A name, expiry or service code needs a PAN', 'Give the PAN as well.');
  }
  const pan = checked('PAN', data.pan.replace(/[\s-]/g, ''), /^\d{12,19}$/, 'Give 12 to 19 digits.');
  const name = checked(
    'name',
    (data.name ?? 'CARD/TEST').trim().replace(/[a-z]/g, (letter) => letter.toUpperCase()),
    /^[ -$&->@-\]_]{2,26}$/,
    'Give 2 to 26 ASCII letters, digits and punctuation marks, without %, ? or ^.',
  );
  const expiry = checked(
    'expiry',
    (data.expiry ?? '4912').trim().replace(/^(\d\d)\/(?:20)?(\d\d)$/, '$2$1'),
    /^\d\d(0[1-9]|1[0-2])$/,
    'Write it as YYMM or MM/YY.',
  );
  const service = checked('service code', (data.serviceCode ?? '101').trim(), /^\d{3}$/, 'Give three digits.');
  return [`%B${pan}^${name}^${expiry}${service}00000000?`, `;${pan}=${expiry}${service}00000000?`];
}

export function damageOn(damage: readonly Damage[], index: TrackIndex): DamageType[] {
  return damage.filter(({ track }) => track === undefined || track === index + 1).map(({ type }) => type);
}

function magnetise(tracks: PerTrack<string | null>, damage: readonly Damage[]): Card {
  for (const { type, track } of damage) {
    if (track !== undefined && !tracks[track - 1]) {
      throw new SecureMagError('BAD_CARD', `The card has no track ${track} for ${type} damage`, 'Name a track it has.');
    }
  }
  const stripe = perTrack((index) => {
    const track = tracks[index];
    return track === null ? null : writeTrack(track, index, damageOn(damage, index));
  });
  return { tracks, damage, stripe };
}

export function makeCard(data: CardData): Card {
  const built = bankTracks(data);
  const given = [data.track1, data.track2, data.track3];
  const tracks = perTrack((index) => parseTrack(given[index] ?? built[index] ?? '', index));
  return magnetise(tracks, data.damage ?? []);
}

export function withDamage(card: Card, damage: readonly Damage[]): Card {
  return damage.length === 0 ? card : magnetise(card.tracks, [...card.damage, ...damage]);
}
