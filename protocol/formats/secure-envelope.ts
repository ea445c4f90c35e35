import { latin1, toHex } from '../bytes.ts';
import { type HexCase, lengthOf, type Part, part } from '../spans.ts';

const STX = part('stx', '\x02');
const ENDING = [part('lrc', '\0'), part('checksum', '\0'), part('etx', '\x03')];

/** Keyboards type masked and clear tracks as they are, and the rest as hex. */
function typed(given: Part, hex: HexCase): Part {
  const { field, content } = given;
  if (field === 'masked' || field === 'clear') return given;
  if (typeof content !== 'string') return { field, hex, content: content.map((inner) => typed(inner, hex)) };
  const digits = toHex(latin1(content));
  return { field, hex, content: hex === 'lower' ? digits.toLowerCase() : digits };
}

/**
 * STX, a length, the card data, its XOR and its sum, and ETX (manual 10.4). With `hex` it is as keyboards type it.
 * Real readers then count and check the typed characters, not the bytes.
 */
export function secureEnvelope(cardData: Part[], hex?: HexCase): Part[] {
  const sent = (parts: Part[]): Part[] => (hex ? parts.map((each) => typed(each, hex)) : parts);
  const data = sent(cardData);
  const length = lengthOf(data);
  const start = sent([STX, part('length', String.fromCharCode(length & 0xff, length >> 8))]);
  return [...start, part('checked', data), ...sent(ENDING)];
}
