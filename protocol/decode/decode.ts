import { latin1 } from '../bytes.ts';
import { isHid } from '../interfaces.ts';
import { CaptureDecoder, checkCaptureSize } from './capture.ts';
import type { Decoded } from './decoded.ts';
import { keystrokeText, type WireOptions } from './keystrokes.ts';
import { type DecryptionOptions, KeyRing } from './read/key-ring.ts';
import { scanStream } from './stream.ts';

export { DECODE_LIMIT_BYTES } from './capture.ts';
export { keystrokeText };

export interface DecodeOptions extends DecryptionOptions, WireOptions {}

export interface Decoding {
  /** What the fields' offsets count in: the bytes without their wrapping, or the text where the input was keystrokes. */
  content: Buffer;
  /** What a host would see typed, where the input was keystrokes. */
  typed: string | null;
  items: Decoded[];
}

/** Decodes bytes just as they came off a wire, as a host would: damage is named, and never undone. */
export function decodeWire(bytes: Buffer, options: DecodeOptions): Decoding {
  const typed = keystrokeText(bytes, options);
  const content = typed === null ? bytes : latin1(typed);
  const hid = options.interface && isHid(options.interface) ? options.interface : undefined;
  return { content, typed, items: scanStream(content, { keys: new KeyRing(options), hid }) };
}

/** Decodes output as people keep it: in any usual encoding, with whatever a log, a debugger or a gateway put around it. */
export function decodeCapture(input: Uint8Array | string, options: DecodeOptions = {}): Decoding {
  checkCaptureSize(input.length);
  const decoder = new CaptureDecoder(options, { explain: true });
  const parts = [...decoder.push(input), ...decoder.end()];
  const typed = parts.flatMap((part) => part.typed ?? []);
  return {
    content: latin1(parts.map(({ content }) => content).join('')),
    typed: typed.length > 0 ? typed.join('') : null,
    items: parts.flatMap(({ found }) => found.map(({ item }) => item)),
  };
}

/** Explains and decrypts every swipe, command and reply in the input. Damage is reported in `problem`, not thrown. */
export function decode(input: Uint8Array | string, options: DecodeOptions = {}): Decoded[] {
  return decodeCapture(input, options).items;
}
