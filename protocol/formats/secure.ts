import { latin1, roundUp } from '../bytes.ts';
import { CARD_TYPE_CODES } from '../card/card-type.ts';
import { type PerTrack, TRACK_INDEXES, type TrackIndex } from '../card/encoding.ts';
import type { CardRead } from '../card/head.ts';
import { isFinancialTrack3, maskTrack, maskTrack3 } from '../card/masking.ts';
import { BLOCK_BYTES, type CipherName, cbcEncrypt, sha1 } from '../security/ciphers.ts';
import { dataKey, pinKey } from '../security/dukpt.ts';
import { OFF, ON, type Settings } from '../settings/table.ts';
import { labelOf } from '../settings/values.ts';
import { type Part, part } from '../spans.ts';

export interface SwipeKey {
  /** The key that encrypts. */
  key: Buffer;
  ksn: Buffer;
  /** At level 4 only. */
  sessionId: Buffer | undefined;
}

// Manual 10.3.
export const ENHANCED = 0x80;
export const HAS_SERIAL = 0x80;
/** In field 8, from the SecureHead manual. */
export const UNDER_PIN_KEY = 0x40;
/** In field 8. Rev D reserves it, and later readers set it. */
export const UNDER_AES = 0x10;
export const HAS_SESSION_ID = 0x40;
export const HAS_KSN = 0x80;
export const SERIAL_BYTES = 10;

// Setting 84. Only later firmware takes KEEP_MASKED.
const FORCE_BANK_TRACK_3 = 0x08;
const KEEP_MASKED = 0x10;

// Setting 30.
export const CLEAR_AS_LEVEL_1 = 1;
export const NO_EMPTY_FRAMES = 2;
const SEND_SERIAL = 4;

/** `masked` is encrypted with a masked copy, and `hidden` is encrypted without one. */
type Treatment = 'absent' | 'clear' | 'masked' | 'hidden';

function treatmentOf({ tracks, type }: CardRead, index: TrackIndex, settings: Settings): Treatment {
  const track = tracks[index];
  if (track.status !== 'good') return 'absent';
  if (type === 'raw') return 'hidden';
  const enhanced = settings.format === ON;
  const force = enhanced ? settings.forceEncryption : 0;
  const masked = !enhanced || settings.maskedTracks & (1 << index) ? 'masked' : 'hidden';
  if (type === 'iso' && force & KEEP_MASKED && (index < 2 || isFinancialTrack3(track.text))) return masked;
  if (force & (1 << index)) return 'hidden';
  if (type !== 'iso') return 'clear';
  if (index < 2) return masked;
  return force & FORCE_BANK_TRACK_3 ? 'hidden' : 'clear';
}

function isEncrypted(treatment: Treatment): boolean {
  return treatment === 'masked' || treatment === 'hidden';
}

export function needsKey(read: CardRead, settings: Settings): boolean {
  return TRACK_INDEXES.some((index) => isEncrypted(treatmentOf(read, index, settings)));
}

function usesPinKey(settings: Settings): boolean {
  return settings.pinKey !== 0 && settings.keyManagement !== OFF;
}

/** The key that encrypts tracks: a fixed key as it is, or the variant of a DUKPT key that setting 3E chooses. */
export function encryptionKey(current: Buffer, settings: Settings): Buffer {
  if (settings.keyManagement === OFF) return current;
  return usesPinKey(settings) ? pinKey(current) : dataKey(current);
}

/** Serves as the KSN under a fixed key, too. */
export function paddedSerial(settings: Settings): string {
  return settings.serialNumber.padEnd(SERIAL_BYTES, '\0');
}

/** An absent track counts as decoded. The swipes of manual 10.6 show that its note 1 on page 47 is inverted. */
function trackStatus({ tracks }: CardRead): number {
  let status = 0;
  for (const index of TRACK_INDEXES) {
    const track = tracks[index];
    if (track.status === 'good' || (track.status === 'absent' && !track.noHead)) status |= 1 << index;
    if (track.status !== 'absent') status |= 8 << index;
  }
  return status;
}

function encrypt(text: string, key: Buffer, settings: Settings): string {
  const cipher = labelOf(settings, 'cipher') as CipherName;
  const padded = latin1(text.padEnd(roundUp(text.length, BLOCK_BYTES[cipher]), '\0'));
  return cbcEncrypt(cipher, key, padded).toString('latin1');
}

function maskedCopy(track: string, index: TrackIndex, length: number, settings: Settings): string {
  const masked = index < 2 ? maskTrack(track, settings) : maskTrack3(track, settings);
  return masked.padEnd(length, String.fromCharCode(settings.maskCharacter));
}

/** What the tracks give to each part of a frame. The flags are fields 8 and 9 of the enhanced format. */
function trackParts(read: CardRead, settings: Settings) {
  const lengths: PerTrack<number> = [0, 0, 0];
  const [readable, hashes, secrets]: [Part[], Part[], string[]] = [[], [], []];
  let [readableFlags, secretFlags] = [0, 0];
  for (const index of TRACK_INDEXES) {
    const track = read.tracks[index];
    if (track.status !== 'good') continue;
    const treatment = treatmentOf(read, index, settings);
    const text = settings.secureLrc === ON ? track.text + track.lrc : track.text;
    lengths[index] = text.length;
    if (treatment !== 'hidden') readableFlags |= 1 << index;
    if (treatment === 'clear') {
      readable.push(part('clear', text));
      continue;
    }
    if (treatment === 'masked') readable.push(part('masked', maskedCopy(track.text, index, text.length, settings)));
    secrets.push(text);
    secretFlags |= 1 << index;
    if (settings.hashes & (1 << index)) {
      hashes.push(part('hash', sha1(text)));
      secretFlags |= 8 << index;
    }
  }
  return { lengths, readable, secrets, hashes, readableFlags, secretFlags };
}

/** The original format encrypts everything in one run, and the enhanced one each part alone. */
function cipherText(secrets: string[], { key, sessionId }: SwipeKey, settings: Settings): Part[] {
  const session = sessionId?.toString('latin1') ?? '';
  if (settings.format !== ON) return [part('cipher', encrypt(secrets.join('') + session, key, settings))];
  const tracks = secrets.map((track) => part('cipher', encrypt(track, key, settings)));
  return session ? [...tracks, part('session-id', encrypt(session, key, settings))] : tracks;
}

function header(type: number, read: CardRead, lengths: PerTrack<number>, flags = ''): Part {
  const length = (index: TrackIndex): Part => part('track-length', String.fromCharCode(lengths[index]));
  const start = part(undefined, String.fromCharCode(type, trackStatus(read)));
  return part('header', [start, length(0), length(1), length(2), part(undefined, flags)]);
}

/** The card data of the original (manual 10.4, 10.5) and enhanced (10.3) formats. `key` is for `needsKey` swipes. */
export function secureData(read: CardRead, settings: Settings, key: SwipeKey | undefined, aesFlag = false): Part[] {
  const { lengths, readable, secrets, hashes, readableFlags, secretFlags } = trackParts(read, settings);
  const used = secrets.length > 0 ? key : undefined;
  const enhanced = settings.format === ON;
  const serial = enhanced && settings.custom & SEND_SERIAL ? paddedSerial(settings) : '';
  const keyFlags =
    (used && usesPinKey(settings) ? UNDER_PIN_KEY : 0) |
    (aesFlag && labelOf(settings, 'cipher') === 'aes' ? UNDER_AES : 0);
  const flags = String.fromCharCode(
    readableFlags | keyFlags | (serial ? HAS_SERIAL : 0),
    secretFlags | (used ? HAS_KSN : 0) | (used?.sessionId ? HAS_SESSION_ID : 0),
  );
  // In the original format the type alone promises a KSN, so a frame without one cannot be ISO or raw.
  const type = CARD_TYPE_CODES[enhanced || used || read.type === 'aamva' ? read.type : 'other'];
  return [
    enhanced ? header(ENHANCED | type, read, lengths, flags) : header(type, read, lengths),
    part(undefined, readable),
    part(undefined, used ? cipherText(secrets, used, settings) : ''),
    part(undefined, used ? hashes : ''),
    part('serial', serial),
    part('ksn', used?.ksn ?? ''),
  ];
}
