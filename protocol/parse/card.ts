import { luhnDigit } from '../card/luhn.ts';
import type { DecodedCard, DecodedSwipe, Problem } from './decoded.ts';

/** The fields of a bank card's track 1 or 2 (ISO 7813). In a masked track, they may hold the mask. */
export interface BankTrack {
  number: string;
  /** Only track 1 has one. */
  name: string | undefined;
  /** The expiry, the service code and the issuer's own data. */
  rest: string;
}

const TRACK_1 = /^%.([^^]{12,22})\^([^^]*)\^([^?]*)\?/;
const TRACK_2 = /^;([^=]{12,19})=([^?]*)\?/;
/** A separator stands in the place of an expiry that the card does not have. */
const EXPIRY_AND_SERVICE_CODE = /^(?:(\d{4})|[=^])(\d{3})?/;
/** A licence's track 2 is laid out much like a bank card's. AAMVA's issuer numbers tell it apart. */
const LICENCE_TRACK_2 = /^;(?:636[01]\d\d|6044[23]\d)\d*=/;

/** Whether any byte of a frame may be wrong, also in its header and its masked tracks. */
export function isCorrupt(problem: Problem | null): boolean {
  return /^bad-(?:lrc|checksum|length|layout)$/.test(problem?.code ?? '');
}

export function isLicenceTrack2(track: string | null): boolean {
  return track !== null && LICENCE_TRACK_2.test(track);
}

export function passesLuhn(number: string): boolean {
  return luhnDigit(number.slice(0, -1)) === Number(number.at(-1));
}

/** Spaces may part the number as it is embossed, or pad it. */
const SPACED_NUMBER = /^(?=.* )(?:\S{4} \S{6} \S{4,5}|(?:\S{4} ){3}\S{4}|\S+) *$/;

/** The fields of a clear or a masked track. */
export function trackFields(track: string | null): BankTrack | undefined {
  const [, number, name, rest = ''] = TRACK_1.exec(track ?? '') ?? [];
  if (number) return { number: SPACED_NUMBER.test(number) ? number.replaceAll(' ', '') : number, name, rest };
  const two = isLicenceTrack2(track) ? null : TRACK_2.exec(track ?? '');
  return two ? { number: two[1] as string, name: undefined, rest: two[2] as string } : undefined;
}

/** The fields of a clear track that is laid out as a bank card's. */
export function bankTrack(track: string | null): BankTrack | undefined {
  const fields = track?.[0] === ';' || track?.[1] === 'B' ? trackFields(track) : undefined;
  return fields && /^\d{12,19}$/.test(fields.number) ? fields : undefined;
}

function nameIn(tracks: readonly BankTrack[]): string | null {
  return tracks.find(({ name }) => name !== undefined)?.name?.trim() || null;
}

function clearCard(tracks: readonly BankTrack[]): DecodedCard {
  // Where the tracks differ, track 2 is the one that a payment uses.
  const { number, rest } = tracks.findLast((each) => passesLuhn(each.number)) ?? (tracks.at(-1) as BankTrack);
  const [, expiry = null, serviceCode = null] = EXPIRY_AND_SERVICE_CODE.exec(rest) ?? [];
  return { pan: number, last4: number.slice(-4), name: nameIn(tracks), expiry, serviceCode };
}

/** The mask may be a digit. It then shows at the end of the track, which is always hidden. */
function maskedCard(tracks: readonly BankTrack[], inFrame: boolean): DecodedCard {
  const { number, rest } = tracks.at(-1) as BankTrack;
  const name = nameIn(tracks);
  const hidesName = /([*#Xx])\1{3}/.test(name ?? '');
  const digit = hidesName || /\D/.test(number) ? undefined : /\d$/.exec(rest)?.[0];
  const shown = (digits = ''): string | null =>
    /^\d+$/.test(digits) && digits !== digit?.repeat(digits.length) ? digits : null;
  const [, expiry, serviceCode] = EXPIRY_AND_SERVICE_CODE.exec(rest) ?? [];
  return {
    // A logger may hide only the name or the issuer's data.
    pan: !inFrame && !digit && !number.includes('0000') ? shown(number) : null,
    // A SecureMag can be set to show fewer than four.
    last4: inFrame && number.at(-4) === digit ? null : shown(number.slice(-4)),
    name: hidesName ? null : name,
    expiry: shown(expiry),
    serviceCode: shown(serviceCode),
  };
}

/** The bank card that clear tracks are from, if they are a bank card's. They may be in any order. */
export function cardOfTracks(clear: readonly (string | null)[]): DecodedCard | null {
  if (clear.some(isLicenceTrack2)) return null;
  const tracks = ['%', ';'].flatMap(
    (start) => bankTrack(clear.find((each) => each?.[0] === start && bankTrack(each)) ?? null) ?? [],
  );
  // With no expiry, a number and a separator could be any card's.
  return tracks.some(({ name, rest }) => name !== undefined || rest.length >= 4) ? clearCard(tracks) : null;
}

/** What a swipe's clear or masked tracks show of a bank card. */
export function cardOf({ clear, masked, cardType, format, problem }: DecodedSwipe): DecodedCard | null {
  if (cardType === 'aamva' || isLicenceTrack2(clear[1])) return null;
  const card = cardOfTracks(clear.slice(0, 2));
  if (card) return card;
  if ((cardType !== 'iso' && format !== 'standard') || isCorrupt(problem)) return null;
  const hidden = [trackFields(masked[0]), trackFields(masked[1])].filter((each) => each !== undefined);
  return hidden.length > 0 ? maskedCard(hidden, format !== 'standard') : null;
}
