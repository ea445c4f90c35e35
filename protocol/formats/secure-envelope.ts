import { latin1, toHex } from '../bytes.ts';
import { type HexCase, lengthOf, type Part, part } from '../spans.ts';

const [STX, LRC, CHECKSUM, ETX] = [part('stx', '\x02'), part('lrc', '\0'), part('checksum', '\0'), part('etx', '\x03')];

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
  const sent = (each: Part): Part => (hex ? typed(each, hex) : each);
  const data = hex ? cardData.map(sent) : cardData;
  const size = lengthOf(data);
  const length = part('length', String.fromCharCode(size & 0xff, size >> 8));
  return [sent(STX), sent(length), part('checked', data), sent(LRC), sent(CHECKSUM), sent(ETX)];
}
