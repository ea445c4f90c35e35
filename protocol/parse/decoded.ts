import type { CardType } from '../card/card-type.ts';
import type { PerTrack } from '../card/encoding.ts';
import type { CipherName } from '../security/ciphers.ts';

export type FieldRole = 'framing' | 'header' | 'clear' | 'masked' | 'cipher' | 'hash' | 'ksn' | 'check' | 'other';

/** A run of bytes, and what it means. */
export interface Field {
  name: string;
  role: FieldRole;
  /** Offsets in the decoded input. For keystrokes they count typed characters. */
  start: number;
  end: number;
  /** Hex, or text where the field is text. */
  value: string;
  meaning: string;
}

export const PROBLEM_CODES = [
  'cut-frame',
  'bad-length',
  'bad-lrc',
  'bad-checksum',
  'bad-layout',
  'lost-first-key',
  'wrong-key',
  'unrecognised',
  'caps-lock',
  'wrong-keyboard-layout',
  'collapsed-spaces',
  'read-as-text',
  'other-model',
  'lost-shift',
  'masked',
  'cut-log',
  'doubled-keys',
  'bad-cipher-text',
] as const;

export interface Problem {
  code: (typeof PROBLEM_CODES)[number];
  message: string;
}

export const WARNING_CODES = [
  'bad-luhn',
  'tracks-differ',
  'bad-field',
  'bad-track-lrc',
  'joined-lines',
  'leftover',
  'ambiguous',
  'unreadable-track',
] as const;

/** What makes a swipe's tracks doubtful, though they could be read. */
export interface Warning {
  code: (typeof WARNING_CODES)[number];
  message: string;
}

/** A bank card's data. Each field is null where the clear or masked tracks do not show it. */
export interface DecodedCard {
  /** The whole card number. */
  pan: string | null;
  last4: string | null;
  /** As on track 1, such as `TEST/VISA`, without its padding. */
  name: string | null;
  /** YYMM. */
  expiry: string | null;
  serviceCode: string | null;
}

export interface DecodedSwipe {
  kind: 'swipe';
  /** Null unless the tracks are a bank card's. */
  card: DecodedCard | null;
  /** `bare` is cipher text with no frame around it. `unknown` is a part of a swipe that does not show its format. */
  format: 'standard' | 'pos' | 'hid' | 'original' | 'enhanced' | 'bare' | 'unknown';
  /** Null where the format does not say. */
  cardType: CardType | null;
  ksn: string | null;
  /** The readable tracks of an encrypted or masked swipe. A frame's are as sent: masked or clear, with the LRC. */
  masked: PerTrack<string | null>;
  /** Sentinel to sentinel. Null where a track is absent, or damage or the wrong key hides it. */
  clear: PerTrack<string | null>;
  /**
   * Each track's padded cipher text in hex, as a gateway wants it. The original format encrypts its tracks as one run,
   * which stands in the place of the first. It needs no key, and is null where the frame is damaged.
   */
  encrypted: PerTrack<string | null>;
  /** Each track's SHA-1 in hex, where the frame has one. */
  hashes: PerTrack<string | null>;
  /** The data of a JIS II stripe. With its sentinels (hex 7F), it also stands in `clear` in the place of track 2. */
  jis: string | null;
  /** The numbers of the tracks that were sampled and did not decode. */
  failedTracks: number[];
  cipher: CipherName | null;
  /** Which key decrypted the tracks: a DUKPT variant, or a reader's fixed key. */
  keyVariant: 'data' | 'pin' | 'fixed' | null;
  sessionId: string | null;
  serial: string | null;
  fields: Field[];
  problem: Problem | null;
  /** Empty for an ordinary swipe. */
  warnings: Warning[];
}

/** A command, a reply, or bytes that are neither. Junk that has no problem is text that was passed over. */
export interface DecodedMessage {
  kind: 'command' | 'reply' | 'junk';
  summary: string;
  fields: Field[];
  problem: Problem | null;
}

export type Decoded = DecodedSwipe | DecodedMessage;

/** `checked` passed a frame's LRC and checksum, `likely` has the shape of a message, and `doubtful` may be chance. */
export const PROOF = { doubtful: 0, likely: 1, checked: 2 } as const;

/** One item found in a stream, and where it lies. */
export interface Found<Item extends Decoded = Decoded> {
  item: Item;
  start: number;
  end: number;
  proof: (typeof PROOF)[keyof typeof PROOF];
  /** Set where this swipe and the next may be one card, so that the next is warned too. */
  mayGoOn?: boolean;
}

export type FoundSwipe = Found<DecodedSwipe>;

/** For an item that was read from a copy: moves its fields, and trims those that would then begin before `least`. */
export function moveFields({ fields }: Decoded, distance: number, least = 0): void {
  for (const field of fields) {
    field.start = Math.max(field.start + distance, least);
    field.end += distance;
  }
  while (fields[0] && fields[0].end <= least) fields.shift();
}

export function emptySwipe(format: DecodedSwipe['format'], fields: Field[] = []): DecodedSwipe {
  return {
    kind: 'swipe',
    card: null,
    format,
    cardType: null,
    ksn: null,
    masked: [null, null, null],
    clear: [null, null, null],
    encrypted: [null, null, null],
    hashes: [null, null, null],
    jis: null,
    failedTracks: [],
    cipher: null,
    keyVariant: null,
    sessionId: null,
    serial: null,
    fields,
    problem: null,
    warnings: [],
  };
}
