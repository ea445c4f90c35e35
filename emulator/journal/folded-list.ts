/** An item, with the repeats that were folded into it. */
export interface Folded<Item> {
  item: Item;
  times: number;
  /** How many rows took turns, counting from this one. It is 0 on the later rows of such a group. */
  period: number;
  /** The time of the last repeat. */
  lastTime: number;
  /** How many rows before this one were dropped to save memory. */
  skipped: number;
}

const LONGEST_PERIOD = 6;
/** Rows are dropped this many at a time, since each drop moves the rest. */
const DROPPED_AT_ONCE = 32;

/** A list in bounded memory. It keeps its start and its end, and counts what repeats, alone or in turns. */
export class FoldedList<Item extends { time: number }> {
  readonly rows: Folded<Item>[] = [];
  readonly #first: number;
  readonly #last: number;
  readonly #same: (left: Item, right: Item) => boolean;

  constructor(first: number, last: number, same: (left: Item, right: Item) => boolean) {
    this.#first = first;
    this.#last = last;
    this.#same = same;
  }

  add(item: Item): void {
    const length = this.rows.push({ item, times: 1, period: 1, lastTime: item.time, skipped: 0 });
    for (let period = 1; period <= LONGEST_PERIOD && 2 * period <= length; period++)
      if (this.#same(item, this.#row(length - 1 - period).item) && this.#fold(period)) return;
    if (length >= this.#first + this.#last + DROPPED_AT_ONCE) this.#dropMiddle();
  }

  #row(index: number): Folded<Item> {
    return this.rows[index] as Folded<Item>;
  }

  /** Only a whole round is folded, so the order of the items can always be told from the rows. */
  #fold(period: number): boolean {
    const [earlier, round] = [this.rows.slice(-2 * period, -period), this.rows.slice(-period)];
    const leader = earlier[0] as Folded<Item>;
    const isGroup = leader.times > 1 ? leader.period === period : earlier.every(({ times }) => times === 1);
    const repeats = ({ item, times }: Folded<Item>, index: number): boolean =>
      times === 1 && this.#same(item, (earlier[index] as Folded<Item>).item);
    if (!isGroup || !round.every(repeats)) return false;
    for (const [index, row] of earlier.entries()) {
      row.times++;
      row.period = row === leader ? period : 0;
      row.lastTime = (round[index] as Folded<Item>).lastTime;
    }
    this.rows.length -= period;
    return true;
  }

  #dropMiddle(): void {
    const groupFrom = (index: number): number => (this.#row(index).period > 0 ? index : groupFrom(index + 1));
    const start = groupFrom(this.#first);
    const dropped = this.rows.splice(start, groupFrom(this.#first + DROPPED_AT_ONCE) - start);
    this.#row(start).skipped = dropped.length + (dropped[0] as Folded<Item>).skipped;
  }
}

/** The items in the order that they came, with no more than `rounds` of each group. */
export function unfolded<Item>(rows: readonly Folded<Item>[], rounds: number): Item[] {
  return rows.flatMap(({ times, period }, index) => {
    const group = rows.slice(index, index + period).map(({ item }) => item);
    return Array<Item[]>(Math.min(times, rounds)).fill(group).flat();
  });
}
