// ANSI X9.24-1: a KSN is 59 bits that name the initial key, then a 21-bit counter.
export const KSN_BYTES = 10;
export const COUNTER_BITS = 21;
const COUNTER_MASK = (1 << COUNTER_BITS) - 1;
const MOST_ONE_BITS = 10;

/** How many counters have one to ten bits set. */
export const MOST_KEYS = 1_048_575;
/** Manual 8. */
export const KEY_LIFETIME = 1_000_000;

export function counterOf(ksn: Buffer): number {
  return ksn.readUIntBE(7, 3) & COUNTER_MASK;
}

export function withCounter(ksn: Buffer, counter: number): Buffer {
  const result = Buffer.allocUnsafe(KSN_BYTES);
  for (let index = 0; index < 7; index++) result[index] = ksn[index] as number;
  result[7] = ((ksn[7] as number) & ~(COUNTER_MASK >> 16)) | (counter >> 16);
  result[8] = counter >> 8;
  result[9] = counter;
  return result;
}

function oneBits(counter: number): number {
  let count = 0;
  for (let rest = counter; rest !== 0; rest &= rest - 1) count++;
  return count;
}

export function isUsableCounter(counter: number): boolean {
  return counter > 0 && counter <= COUNTER_MASK && oneBits(counter) <= MOST_ONE_BITS;
}

/** Counters with more than ten bits set are skipped, which the standard does by adding the lowest set bit. */
export function nextCounter(counter: number): number {
  return counter + (oneBits(counter) < MOST_ONE_BITS ? 1 : counter & -counter);
}

/** How many numbers of `width` bits have at most `ones` bits set. */
function countWithAtMost(width: number, ones: number): number {
  let total = 0;
  for (let set = 0, ways = 1; set <= Math.min(ones, width); ways = (ways * (width - set)) / (set + 1), set++) {
    total += ways;
  }
  return total;
}

/** A usable counter's place in the key life: 1 for the first. */
export function ordinalOf(counter: number): number {
  let ordinal = 0;
  for (let bit = COUNTER_BITS - 1, ones = MOST_ONE_BITS; bit >= 0; bit--) {
    if (counter & (1 << bit)) ordinal += countWithAtMost(bit, ones--);
  }
  return ordinal;
}

/** The reverse of `ordinalOf`. */
export function counterAt(ordinal: number): number {
  let counter = 0;
  for (let bit = COUNTER_BITS - 1, ones = MOST_ONE_BITS, rest = ordinal; bit >= 0; bit--) {
    const below = countWithAtMost(bit, ones);
    if (rest < below) continue;
    counter |= 1 << bit;
    rest -= below;
    ones--;
  }
  return counter;
}
