import { shorten } from '../../../protocol/text.ts';
import type { Truth } from '../swipe-arbitrary.ts';
import type { Report } from './program.ts';

export interface Finding {
  kind: 'wrong' | 'error' | 'silence' | 'crash' | 'extra' | 'accepted';
  message: string;
}

const FIELDS = ['ksn', 'track1', 'track2', 'track3'] as const;

export function shown(value: unknown): string {
  return shorten(JSON.stringify(value ?? null), 300);
}

export function isRejection({ error }: Report): boolean {
  return Boolean(error);
}

/** Compares reports with the truth. A program may leave fields out, but one that it has ever reported is expected. */
export class Judge {
  readonly reported = new Set<string>();

  compare(report: Report, truth: Truth): Finding | undefined {
    if (isRejection(report)) return { kind: 'error', message: `it rejected a sound swipe: ${shown(report.error)}` };
    for (const field of FIELDS) if (report[field] !== undefined) this.reported.add(field);
    for (const field of FIELDS.filter((each) => this.reported.has(each))) {
      const given = report[field] || null;
      const value = field === 'ksn' && typeof given === 'string' ? given.toUpperCase() : given;
      if (value !== truth[field])
        return { kind: 'wrong', message: `${field} is ${shown(given)}, and should be ${shown(truth[field])}` };
    }
    return undefined;
  }
}
