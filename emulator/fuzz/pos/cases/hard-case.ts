// The shape of the table of hard cases (table.ts), and of one value taken from it.
import type { Setup } from '../setup.ts';
import type { Draft } from './draft.ts';
import type { Facts } from './facts.ts';

/** What a POS has to do with a swipe. After any of them, the next good card must go through. */
export const VERDICTS = ['must take', 'may refuse', 'must not take'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** What the rows of one dimension, such as the card number or the expiry, have in common. */
export interface Dimension<Value> {
  /** The changes to a plain swipe that give it this value. */
  edit(value: Value): Partial<Draft>;
  /** The value in words, for the report of a cause. */
  detail?(value: Value): string;
  /** Whether the campaign can send these rows at all. */
  when?(setup: Setup): boolean;
  /** Its values cannot be written on a card, so card seeds are tried until the message happens to have one. */
  bySeed?: boolean;
  /** The scheduler's queue for these rows. By default that is the one for their verdict. */
  group?: 'history' | 'replies' | 'damage' | 'trouble';
  /** Simpler cases that this value includes, such as the unplug in a swap of readers. They are tried first as its cause. */
  includes?(value: Value): Trait[];
}

/** A row of the table: a part of a dimension that POS programs get wrong. */
export interface HardCase<Value = unknown> extends Dimension<Value> {
  dimension: string;
  name: string;
  verdict: Verdict;
  about: string;
  /** The simplest first, and then the edges. */
  values: readonly Value[] | ((setup: Setup) => Value[]);
  /** For a case that can also come by chance: whether this swipe has it. */
  has?(facts: Facts, value: Value): unknown;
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

export function valuesOf(row: HardCase, setup: Setup): Trait[] {
  if (row.when?.(setup) === false) return [];
  return (typeof row.values === 'function' ? row.values(setup) : row.values).map((value) => ({ row, value }));
}

/** Traits with one key count as the same case. Each byte and each place in a message is a case of its own. */
export function keyOf({ row, value }: Trait): string {
  return row.bySeed || row.group === 'replies' ? `${row.name} ${row.detail?.(value)}` : row.name;
}

/** The simplest other value of a case that is written on the card or in the KSN, if it has one. */
export function otherValueOf({ row, value }: Trait): Trait | undefined {
  if (row.bySeed || row.group || !row.detail || isSplit({ row, value }) || typeof row.values === 'function') return;
  return row.values.map((each) => ({ row, value: each })).find((other) => other.value !== value);
}

export function verdictOf(traits: readonly Trait[]): Verdict {
  return VERDICTS.findLast((verdict) => traits.some(({ row }) => row.verdict === verdict)) ?? 'must take';
}

/** Whether it is one of the kinds that --dialogue adds. */
export function isTrouble({ row }: Trait): boolean {
  return row.group === 'trouble';
}

export function isSplit({ row }: Trait): boolean {
  return row.dimension === 'reads';
}

/**
 * Whether the POS gets recovery time after this case: after damage and trouble, but not after a swipe that is merely
 * timed to meet a command.
 */
export function needsRecovery(trait: Trait): boolean {
  return trait.row.group === 'damage' || (isTrouble(trait) && !trait.row.edit(trait.value).cue);
}

export function describe({ row, value }: Trait): string {
  const detail = row.detail?.(value);
  return detail ? `${row.about} (${detail})` : row.about;
}
