// The rules: every good swipe is reported, in order, and no swipe is reported wrongly or twice.
import { WALL_CLOCK } from '../../../system/wall-clock.ts';
import type { Verdict } from '../cases/hard-case.ts';
import { mistakeIn, type Report, shown } from './judge.ts';
import { FIELDS, type FieldName, type Truth } from './truth.ts';

export interface Finding {
  kind: 'wrong' | 'accepted' | 'twice' | 'extra' | 'crash' | 'error' | 'lost' | 'stuck' | 'leak';
  message: string;
  /** The field that is wrong. */
  field?: FieldName;
  /** For a card that was reported twice: the time between the two reports. */
  lateMs?: number;
}

/** A busy machine can make a correct POS late, or make it give up on a frame. It cannot make it wrong. */
export function mayBeTiming({ kind }: Finding): boolean {
  return kind === 'error' || kind === 'lost' || kind === 'stuck';
}

/**
 * When a good swipe must still be reported despite trouble. `is delivered`: if it ever reaches the POS whole.
 * `was delivered`: if it did so before the trouble. `was read`: if the POS had also read it by then.
 */
export type Allowance = 'unless it is delivered' | 'unless it was delivered' | 'unless it was read';

/** A swipe that was made, and has not been reported. */
export interface Expected {
  /** A held swipe can be read in several ways. The last is the likeliest. */
  truths: Truth[];
  verdict: Verdict;
  /** What is wrong with its frame, in words. */
  flaw?: string;
  /** The POS has been handed every byte of it. */
  delivered(): boolean;
  /** The POS has also shown, by a later command, that it has taken those bytes from its port. */
  read(): boolean;
  /** Trouble came while it was on its way, so it must be taken only once it is delivered. */
  interrupted?: boolean;
}

const REMEMBERED = 8;

/** Whether the POS must report it. */
function isDue({ verdict, interrupted, delivered }: Expected): boolean {
  return verdict === 'must take' && (!interrupted || delivered());
}

export class Expectations {
  /** A POS may leave fields out, but one that it has reported since it started is expected. */
  readonly reported = new Set<string>();
  /** How many of the swipes that it must take have been reported. */
  answers = 0;
  #waiting: Expected[] = [];
  #answered: (Expected & { at: number })[] = [];
  /**
   * Error reports are tolerated while `answers` is below this: until two more good swipes are answered after a bad one
   * or trouble, since an error may come late.
   */
  #complaintsUntil = 0;
  #complaint: unknown;
  /** Words for what went before the swipe that is due, for a finding's message. */
  #after = '';

  get outstanding(): boolean {
    return this.#waiting.some(isDue);
  }

  add(expected: Expected): void {
    this.#waiting.push(expected);
    if (!isDue(expected)) this.#allowComplaints(expected.flaw ? 'a damaged one' : 'one that it may refuse');
    if (this.#waiting.length > 4 * REMEMBERED && !this.outstanding) this.#waiting.shift();
  }

  /** Called as trouble begins. */
  excuse(allowance: Allowance): void {
    for (const expected of this.#waiting.filter(({ verdict }) => verdict === 'must take')) {
      const { delivered, read } = expected;
      if (allowance === 'unless it is delivered') expected.interrupted = true;
      else if (!(allowance === 'unless it was read' ? read() : delivered())) expected.verdict = 'may refuse';
    }
    this.#allowComplaints('the trouble');
  }

  /** What it means that the time is up. */
  silence(): Finding {
    const said = this.#complaint ? `; it last said ${shown(this.#complaint)}` : '';
    return { kind: 'lost', message: `it gave no answer to a good swipe${this.#after}${said}` };
  }

  /** The fields that are `ignored` are not checked. */
  take(report: Report, ignored: ReadonlySet<string> = new Set()): Finding | undefined {
    if (report.error) return this.#takeError(report);
    for (const field of FIELDS) if (report[field] !== undefined && !ignored.has(field)) this.reported.add(field);
    const fits = ({ truths }: Expected): boolean => truths.some((truth) => !mistakeIn(report, truth, this.reported));
    const due = this.#waiting.find(isDue);
    if (due && fits(due)) {
      // An earlier swipe that looks the same may be the one that was meant, and then a second report is right too.
      const earlier = this.#waiting.splice(0, this.#waiting.indexOf(due) + 1).slice(0, -1);
      // So keep earlier "may refuse" swipes that have a card number and fit this report, to match such a second report.
      const alike = earlier.filter((each) => each.verdict === 'may refuse' && each.truths[0]?.pan && fits(each));
      this.#waiting.unshift(...alike);
      this.answers++;
      this.#after = '';
      this.#complaint = undefined;
      return this.#settle(due);
    }
    // It may be of any other waiting swipe but a damaged one. An empty report fits a swipe with no track, and takes no card.
    const other = this.#waiting.findLast((each) => !(each.verdict === 'must not take' && each.flaw) && fits(each));
    if (other && isDue(other))
      return { kind: 'lost', message: `it skipped a good swipe${this.#after}, and reported the next` };
    if (other) {
      this.#waiting = this.#waiting.filter((each) => each !== other);
      return this.#settle(other);
    }
    return this.#explain(report, due, fits);
  }

  #explain(report: Report, due: Expected | undefined, fits: (expected: Expected) => boolean): Finding {
    const suspect = due ?? this.#waiting.at(-1);
    const first = this.#answered.findLast(fits);
    if (first) {
      const lateMs = WALL_CLOCK.now() - first.at;
      const instead = suspect ? ', in place of the next swipe' : '';
      return { kind: 'twice', message: `it reported a card twice${instead}: ${shown(report)}`, lateMs };
    }
    const flawed = this.#waiting.slice(0, this.#waiting.indexOf(suspect as Expected) + 1).findLast(({ flaw }) => flaw);
    if (flawed) return { kind: 'accepted', message: `it took ${flawed.flaw} for a swipe: ${shown(report)}` };
    if (suspect?.verdict === 'must not take')
      return { kind: 'accepted', message: `it took a swipe in which no track was read: ${shown(report)}` };
    const mistake = suspect && mistakeIn(report, suspect.truths.at(-1) as Truth, this.reported);
    return mistake ?? { kind: 'extra', message: `it gave a report where there was no swipe: ${shown(report)}` };
  }

  #takeError(report: Report): Finding | undefined {
    this.#complaint = report.error;
    if (this.answers < this.#complaintsUntil) return undefined;
    const what = this.outstanding ? 'rejected a good swipe' : 'reported an error where nothing was wrong';
    return { kind: 'error', message: `it ${what}: ${shown(report.error)}` };
  }

  #settle(expected: Expected): undefined {
    this.#answered = [...this.#answered.slice(-REMEMBERED), { ...expected, at: WALL_CLOCK.now() }];
    return undefined;
  }

  #allowComplaints(cause: string): void {
    this.#complaintsUntil = this.answers + this.#waiting.filter(({ verdict }) => verdict === 'must take').length + 2;
    this.#after = ` after ${cause}`;
  }
}
