import type { HardCase } from './hard-cases.ts';

/** Counts the hard cases that the program was really given, and got through. */
export class Coverage {
  swipes = 0;
  readonly counts = new Map<string, number>();

  note(cases: readonly HardCase[], swipes: number): void {
    this.swipes += swipes;
    for (const { name } of cases) this.counts.set(name, (this.counts.get(name) ?? 0) + 1);
  }
}

/** A row for each group. */
export function coverageRows(counts: Record<string, number>): [string, string][] {
  const groups = new Map<string, string[]>();
  for (const [name, count] of Object.entries(counts).sort()) {
    const [group = '', kind] = name.split(': ');
    groups.set(group, [...(groups.get(group) ?? []), `${kind} ×${count}`]);
  }
  return [...groups].map(([group, kinds]) => [group, kinds.join(', ')]);
}
