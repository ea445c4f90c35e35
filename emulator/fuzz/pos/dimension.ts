import type { Draft } from './draft.ts';
import type { Habits } from './timing.ts';
import type { Sample } from './truth.ts';
import type { Trouble } from './types.ts';

/** What a POS has to do with a swipe, from the strictest. After any of them, the next good card must go through. */
export const VERDICTS = ['must take', 'may refuse', 'must not take'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** What this reader, this POS and the user's options allow. */
export interface Variety {
  encrypts: boolean;
  keyboard: boolean;
  /** The POS reads a stream of bytes, and not whole reports or key events. */
  stream: boolean;
  /** The user has given neither a KSN nor an initial key. */
  anyReader: boolean;
  /** The user has not asked for a number of runs, so there is time for a long wait. */
  unhurried: boolean;
  gapMs: number;
  faults: boolean | 'all';
  troubles: readonly Trouble[];
  habits: Habits;
}

interface Dimension<Value> {
  /** How a swipe gets a value. */
  edit(value: Value): Partial<Draft>;
  /** The value in words, for the report of a cause. */
  detail?(value: Value): string;
  when?(variety: Variety): boolean;
  /** Its values cannot be written on a card. Salts are tried until the frame has them. */
  searched?: boolean;
  /** Its swipes take turns with those of other decks to lead a run. Otherwise the verdict names the deck. */
  deck?: 'history' | 'damage' | 'trouble';
}

/** A row of the table: a part of a dimension that POS programs get wrong. */
export interface HardCase<Value = unknown> extends Dimension<Value> {
  dimension: string;
  name: string;
  verdict: Verdict;
  about: string;
  /** The simplest first, and then the edges. */
  values: readonly Value[] | ((variety: Variety) => Value[]);
  /** For a case that can also come unasked: whether this swipe has it. */
  has?(sample: Sample, value: Value): unknown;
}

/** A hard case with one of its values. */
export interface Trait {
  row: HardCase;
  value: unknown;
}

export type Row<Value> = [name: string, Verdict, about: string, HardCase<Value>['values'], HardCase<Value>['has']?];

export function dimension<Value>(title: string, shared: Dimension<Value>, rows: Row<Value>[]): HardCase[] {
  return rows.map(([name, verdict, about, values, has]) => ({
    ...shared,
    ...{ dimension: title, name, verdict, about, values, ...(has && { has }) },
  }));
}

export function keyOf({ row, value }: Trait): string {
  return row.searched ? `${row.name} ${value}` : row.name;
}

export function verdictOf(traits: readonly Trait[]): Verdict {
  return VERDICTS.findLast((verdict) => traits.some(({ row }) => row.verdict === verdict)) ?? 'must take';
}

export function describe({ row, value }: Trait): string {
  const detail = row.detail?.(value);
  return detail ? `${row.about} (${detail})` : row.about;
}
