import { hexByte } from '../../../protocol/bytes.ts';
import type { CardData } from '../../../protocol/card/card.ts';
import { BLOCK_BYTES, type CipherName } from '../../../protocol/security/ciphers.ts';
import { counterOf, nextCounter } from '../../../protocol/security/ksn.ts';
import { labelOf } from '../../../protocol/settings/values.ts';
import type { Fault } from '../../faults/fault-schema.ts';
import { BINARY_FIELDS, type BinaryField, HARD_BYTES, spansOf } from './hard-bytes.ts';
import type { SoundMessage } from './truth.ts';

/** Something about a run that programs get wrong. */
export interface HardCase {
  /** A group and a kind, as the table of coverage has them: `tracks: no track 1`. */
  name: string;
  /** The same in words, for a report. */
  cause: string;
  /** The fuzzer did this, as against its being a property of the card or the frame. */
  staged?: boolean;
  /** Where the case is a hard byte in a part of the frame. */
  hit?: { field: BinaryField; byte: number };
}

const FIELD_WORDS: Record<string, string> = {
  cipher: 'cipher text',
  masked: 'masked data',
  clear: 'clear track',
  ...Object.fromEntries(['lrc', 'ksn', 'etx', 'stx'].map((field) => [field, field.toUpperCase()])),
};

const HOLDER_WORDS: Record<BinaryField, string> = {
  header: 'the header holds',
  cipher: 'the cipher text holds',
  hash: 'a hash holds',
  ksn: 'the KSN holds',
  lrc: 'the LRC is',
  checksum: 'the checksum is',
};

const DAMAGE_WORDS: Partial<Record<Fault['type'], string>> = {
  'wrong-lrc': 'a frame has a wrong LRC',
  'wrong-checksum': 'a frame has a wrong checksum',
  'wrong-length': 'a frame has a wrong length',
  'wrong-track-length': 'the track lengths do not add up, though the LRC and the checksum are right',
  flip: 'a bit of a frame is changed',
  truncate: 'a frame is cut short',
  drop: 'a byte of a frame is lost',
  duplicate: 'a byte of a frame is doubled',
  noise: 'there is noise between frames',
};

const TROUBLE_WORDS = {
  nak: 'the reader refuses a command with NAK',
  silence: 'the reader does not answer a command',
  'late-reply': 'a reply comes late',
  'swipe-before-reply': 'a swipe comes between a command and its reply',
  timeout: 'the authentication times out',
  'last-key': 'the reader uses its last key, and is injected again',
  'power-cut': 'the power is cut',
  unplug: 'the reader is unplugged and comes back',
};

export const BACK_TO_BACK = { name: 'frames: back to back', cause: 'two frames come back to back', staged: true };

export function troubleCase(trouble: keyof typeof TROUBLE_WORDS, command?: string): HardCase {
  const cause = TROUBLE_WORDS[trouble] + (command ? ` (hex ${command})` : '');
  return { name: `trouble: ${trouble}`, cause, staged: true };
}

function splitCase({ field, size, command, at = 0 }: Fault, { layout }: SoundMessage): HardCase {
  const [kind, cause] = ((): [string, string] => {
    if (size) return ['into packets', `the frame comes in reads of ${size} bytes`];
    if (field) return [`at ${field}`, `a read ends just before the ${FIELD_WORDS[field] ?? field}`];
    if (command) return ['in a reply', `a read ends after ${at} bytes of the reply that holds the swipe`];
    const hit = layout?.fields.find(({ end }) => at < end);
    const place = hit ? `${hit.start === at ? 'just before' : 'inside'} the ${hit.name}` : `after ${at} bytes`;
    return [hit?.name === 'length' && hit.start < at ? 'inside the length' : 'elsewhere', `a read ends ${place}`];
  })();
  return { name: `splits: ${kind}`, cause, staged: true };
}

export function faultCases(faults: readonly Fault[], message: SoundMessage): HardCase[] {
  const noisy = faults.some(({ type }) => type === 'noise');
  return faults.flatMap((fault) => {
    const type = fault.type === 'flip' && fault.field === 'length' ? 'wrong-length' : fault.type;
    if (type === 'split') return splitCase(fault, message);
    if (type === 'delay') return troubleCase('swipe-before-reply');
    if (type === 'power-loss') return troubleCase('power-cut');
    // The cut only takes away the frame behind the noise.
    if (type === 'truncate' && noisy) return [];
    return { name: `damage: ${type}`, cause: DAMAGE_WORDS[type] ?? `the ${type} fault strikes`, staged: true };
  });
}

function present(cases: [applies: unknown, name: string, cause: string][]): HardCase[] {
  return cases.filter(([applies]) => applies).map(([, name, cause]) => ({ name, cause }));
}

export function cardCases({ track1, track2, track3 }: CardData): HardCase[] {
  const [, spacedPan, name] = /^%B([\d ]+)\^([^^]*)\^/.exec(track1 ?? '') ?? [];
  const pan = spacedPan?.replaceAll(' ', '') ?? /^;(\d{12,19})=/.exec(track2 ?? '')?.[1];
  return present([
    [!track1, 'tracks: no track 1', 'the card has no track 1'],
    [!track2, 'tracks: no track 2', 'the card has no track 2'],
    [track3, 'tracks: with track 3', 'the card has a track 3'],
    [!pan, 'cards: not from a bank', 'the card is not a bank card'],
    [pan && pan.length < 16, 'PANs: under 16 digits', 'the PAN has under 16 digits'],
    [pan && pan.length > 16, 'PANs: over 16 digits', 'the PAN has over 16 digits'],
    [spacedPan?.includes(' '), 'PANs: with spaces', 'the PAN on track 1 has spaces in it'],
    [name && name !== name.trim(), 'names: padded', 'the name is padded with spaces'],
    [name && !name.includes('/'), 'names: with no slash', 'the name has no slash'],
    [name?.trim().includes(' '), 'names: with a space', 'the name has a space in it'],
    [/[^A-Z /]/.test(name ?? ''), 'names: with digits or marks', 'the name has digits or punctuation in it'],
  ]);
}

export function counterCases(ksn: Buffer): HardCase[] {
  const counter = counterOf(ksn);
  return present([
    [counter > 0xffff, 'counters: over 16 bits', 'the counter is over 16 bits'],
    [counter > 0xff && counter <= 0xffff, 'counters: over 8 bits', 'the counter is over 8 bits'],
    [counter & (counter - 1), 'counters: of several bits', 'the counter has more than one bit set'],
    [
      nextCounter(counter) > counter + 1,
      'counters: before a skipped value',
      'the next counter is one that DUKPT skips',
    ],
  ]);
}

export function frameCases({ captured: { swipe, key }, bytes, layout, typed }: SoundMessage): HardCase[] {
  if (!layout) return [];
  const [one = 0, two = 0] = layout.masked.map((text) => text?.length ?? 0);
  const runs = layout.format === 'original' ? [one + two] : [one, two];
  const block = BLOCK_BYTES[labelOf(swipe.settings, 'cipher') as CipherName];
  const cases = present([
    [bytes.length - 6 > 255 && !typed, 'frames: over 255 bytes', 'the frame is over 255 bytes'],
    [
      key && runs.some((length) => length > 0 && length % block === 0),
      'tracks: ending on a block border',
      'the tracks fill their last cipher block, and need no padding',
    ],
  ]);
  if (key) cases.push(...counterCases(key.ksn));
  const spans = spansOf(layout);
  for (const field of typed ? [] : BINARY_FIELDS) {
    const part = bytes.subarray(...spans[field]);
    for (const byte of HARD_BYTES.filter((each) => part.includes(each))) {
      const cause = `${HOLDER_WORDS[field]} the byte ${hexByte(byte)} (hex)`;
      cases.push({ name: `${field} bytes: ${hexByte(byte)}`, cause, hit: { field, byte } });
    }
  }
  return cases;
}
