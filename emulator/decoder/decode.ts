// The decoder explains what a reader sent. People paste that after something has gone wrong, wrapped in whatever a
// log, a debugger or a gateway made of it, and they believe the answer. So it is true, or it says why it is unsure.
//
// Input goes through four stages, each in its own folder:
//
//   unwrap/  gives views of the input. A view is the text with one guess applied: that it is hex, base64, JSON, a
//            log's lines, or keys typed with the wrong layout. Views nest, and each knows where its characters lie in
//            the input. A wrong guess does no harm, because nothing is believed until it has been read.
//   find/    looks in every view for places where a message could start, and has each read. Where readings overlap,
//            the one with more proof wins, and then the one that explains more of the input with fewer flaws. Budgets
//            bound the time that guesses may take on garbage.
//   read/    has protocol/parse/ read the bytes at one place, and undoes or names the damage that it finds. Each
//            reading states its proof: a frame passed its checks, clear tracks look like a card's, or it may be chance.
//   check/   judges what was read. It drops what is chance or is shown twice, names the places that a log cut, and
//            accounts for every byte between the messages: framing, a piece of a track, junk, or text passed over.
//
// A `problem` says that the input is damaged or could not be read. A warning says that it was read and may be wrong.
// The whole input is called the capture. A long one is decoded a window at a time (capture.ts).

import { latin1 } from '../../protocol/bytes.ts';
import { misuse } from '../../protocol/errors.ts';
import { checkKnownOptions } from '../../protocol/options.ts';
import type { Decoded } from '../../protocol/parse/decoded.ts';
import type { Decoding } from '../../protocol/parse/stream.ts';
import { CaptureDecoder } from './capture.ts';
import { DECODE_OPTIONS, type DecodeOptions } from './options.ts';

/** Decodes output as people keep it: in any usual encoding, with whatever a log, a debugger or a gateway put around it. */
export function decodeCapture(input: Uint8Array | string, options: DecodeOptions = {}): Decoding {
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
  const checked = checkKnownOptions(DECODE_OPTIONS, options, 'decode');
  if (typeof input !== 'string' && !ArrayBuffer.isView(input)) {
    const fix = 'Give a string or a Buffer. For the result of a swipe, pass its .bytes.';
    misuse('The input to decode is neither text nor bytes', fix);
  }
  return decodeCapture(input, checked).items;
}
