// The fields that the firmware finds in a bank card's and a licence's tracks, in the order of their numbers.
// The sources are ID TECH's MiniMag and SecureHead manuals.

export type StandardKind = 'bank' | 'aamva';

/** A field that ends early at its separator, which is dropped. */
const upTo = (length: number, separator: string): string => `([^${separator}]{0,${length}})\\${separator}?`;
const fixed = (length: number): string => `(.{0,${length}})`;

/** Each field's pattern. Every track has the fields `start` before these, and `end` and `lrc` after them. */
const PATTERNS: Record<StandardKind, Record<string, string>[]> = {
  bank: [
    {
      format: '(B)',
      account: '([^^]*)',
      separator: '(\\^)',
      name: '([^^]*)',
      separator2: '(\\^)',
      expiry: '(.{4})',
      rest: '(.*)',
    },
    { account: '([^=]*)', separator: '(=)', expiry: '(.{4})', rest: '(.*)' },
  ],
  aamva: [
    { state: fixed(2), city: upTo(13, '^'), name: upTo(35, '^'), address: upTo(29, '^') },
    {
      code: fixed(1),
      issuer: fixed(5),
      number: upTo(14, '='),
      expiry: fixed(4),
      birth: fixed(8),
      overflow: upTo(5, '='),
    },
    {
      template: fixed(1),
      securityVersion: fixed(1),
      postcode: fixed(11),
      class: fixed(2),
      restrictions: fixed(10),
      endorsements: fixed(4),
      sex: fixed(1),
      height: fixed(3),
      weight: fixed(3),
      hair: fixed(3),
      eyes: fixed(3),
      id: fixed(10),
      reserved: fixed(16),
      errorCorrection: fixed(6),
      security: fixed(5),
    },
  ],
};

/** For tracks 1 to 3. A track that this kind of card has no fields on gives none. */
export function fieldNames(kind: StandardKind, track: number): string[] {
  const patterns = PATTERNS[kind][track - 1];
  return patterns ? ['start', ...Object.keys(patterns), 'end', 'lrc'] : [];
}

/** The fields of a track that runs from sentinel to sentinel, or none where it is laid out otherwise. */
export function fieldsOf(kind: StandardKind, track: number, { text, lrc }: { text: string; lrc: string }): string[] {
  const patterns = PATTERNS[kind][track - 1];
  const found = patterns && new RegExp(`^(.)${Object.values(patterns).join('')}`).exec(text.slice(0, -1));
  return found ? [...found.slice(1), text.slice(-1), lrc] : [];
}
