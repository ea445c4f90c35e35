import { attempt } from './attempt.ts';

const UNSAFE = /[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** Shows control characters in the manual's `\0D` notation, so that no text can steer a terminal. */
export function visible(text: string): string {
  return text.replace(UNSAFE, (found) => `\\${found.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
}

export function shorten(text: string, limit: number): string {
  return text.length > limit ? `${text.slice(0, limit)}…` : text;
}

export function quote(text: string): string {
  return `"${visible(shorten(text, 60))}"`;
}

const LETTER_ESCAPES: Record<string, string> = { r: '\r', n: '\n', t: '\t', '\\': '\\' };

/** The reverse of `visible`; it also takes `\x0D`, `\r`, `\n`, `\t` and `\\`. */
export function unescapeText(text: string): string {
  return text.replace(/\\(?:x?([\da-fA-F]{2})|([rnt\\]))/g, (_, digits?: string, letter?: string) =>
    digits ? String.fromCharCode(Number.parseInt(digits, 16)) : (LETTER_ESCAPES[letter as string] as string),
  );
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function utf16Order(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  if (bytes.length < 4 || bytes.length % 2 !== 0) return undefined;
  // With no byte-order mark, text that starts in ASCII shows its order by where the zeros fall.
  const start = bytes.toString('latin1', 0, 16);
  if (/^([\t\n\r -~]\0)+$/.test(start)) return 'utf-16le';
  return /^(\0[\t\n\r -~])+$/.test(start) ? 'utf-16be' : undefined;
}

/** Reads UTF-8 or UTF-16, with or without a byte-order mark. Anything else gives undefined. */
export function decodeText(bytes: Buffer): string | undefined {
  const decoder = new TextDecoder(utf16Order(bytes) ?? 'utf-8', { fatal: true });
  return attempt(() => decoder.decode(bytes).replace(/^\ufeff+/, ''));
}
