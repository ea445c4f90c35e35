import { SecureMagError } from '../../../protocol/errors.ts';
import { decodeText } from '../../../protocol/text.ts';

export function tooLarge(name: string, limit: number): SecureMagError {
  const fix = 'Check that it is the right input, or split it.';
  return new SecureMagError('TOO_LARGE', `${name} is over the limit of ${limit / 1024} KiB`, fix);
}

export function textOf(name: string, bytes: Buffer): string {
  const text = decodeText(bytes);
  if (text !== undefined && !text.includes('\0')) return text;
  throw new SecureMagError('BAD_FILE', `${name} is not UTF-8 or UTF-16 text`, 'Save it as UTF-8.');
}
