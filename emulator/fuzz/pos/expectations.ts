import { Judge, type Report, shown } from './judge.ts';
import type { Truth } from './truth.ts';

export interface Finding {
  kind: 'wrong' | 'accepted' | 'twice' | 'extra' | 'crash' | 'error' | 'lost' | 'stuck';
  message: string;
}

/** A busy machine can make a sound program late, or make it give up on a frame. It cannot make it wrong. */
export function mayBeTiming({ kind }: Finding): boolean {
  return kind === 'error' || kind === 'lost' || kind === 'stuck';
}

/** A swipe that was made, and has not been reported. */
export interface Expected {
  /** A held swipe can be read in several ways. The last is the likeliest. */
  truths: Truth[];
  report: 'required' | 'optional' | 'forbidden';
  damaged: boolean;
}

const REMEMBERED = 8;

/** The rules: every sound swipe is reported, in order, rightly and once. */
export class Expectations {
  readonly judge = new Judge();
  answers = 0;
  #waiting: Expected[] = [];
  #answered: Expected[] = [];
  /** After damage or trouble a program may complain, and an idle timer can do so after the next swipe's report. */
  #complaintsUntil = 0;
  #complaint: unknown;
  #after = '';

  get outstanding(): boolean {
    return this.#waiting.some(({ report }) => report === 'required');
  }

  add(expected: Expected): void {
    this.#waiting.push(expected);
    if (expected.report !== 'required') this.#allowComplaints(expected.damaged ? 'a damaged one' : 'the trouble');
    if (this.#waiting.length > 4 * REMEMBERED && this.#waiting[0]?.report !== 'required') this.#waiting.shift();
  }

  /** Trouble may cost the swipes that are on their way. */
  excuse(): void {
    for (const expected of this.#waiting) if (expected.report === 'required') expected.report = 'optional';
    this.#allowComplaints('the trouble');
  }

  /** What it means that the time is up. */
  silence(): Finding {
    const said = this.#complaint ? `; it last said ${shown(this.#complaint)}` : '';
    return { kind: 'lost', message: `it gave no answer to a sound swipe${this.#after}${said}` };
  }

  take(report: Report): Finding | undefined {
    if (report.error) return this.#takeError(report);
    this.judge.note(report);
    const fits = ({ truths }: Expected): boolean => truths.some((truth) => !this.judge.mistake(report, truth));
    const due = this.#waiting.find((each) => each.report === 'required');
    if (due && fits(due)) {
      // An earlier swipe that looks the same may be the one that was meant, and then a second report is right too.
      const earlier = this.#waiting.splice(0, this.#waiting.indexOf(due) + 1).slice(0, -1);
      this.#waiting.unshift(...earlier.filter((each) => each.report === 'optional' && fits(each)));
      this.answers++;
      this.#after = '';
      this.#complaint = undefined;
      return this.#settle(due);
    }
    const other = this.#waiting.find((each) => each.report !== 'forbidden' && fits(each));
    if (other?.report === 'required')
      return { kind: 'lost', message: `it skipped a sound swipe${this.#after}, and reported the next` };
    if (other) {
      this.#waiting = this.#waiting.filter((each) => each !== other);
      return this.#settle(other);
    }
    return this.#explain(report, due, fits);
  }

  #explain(report: Report, due: Expected | undefined, fits: (expected: Expected) => boolean): Finding {
    if (this.#answered.some(fits)) return { kind: 'twice', message: `it reported a card twice: ${shown(report)}` };
    const suspects = due ? this.#waiting.slice(0, this.#waiting.indexOf(due) + 1) : this.#waiting;
    if (suspects.some(({ damaged }) => damaged))
      return { kind: 'accepted', message: `it took a damaged frame for a swipe: ${shown(report)}` };
    const truth = suspects.at(-1)?.truths.at(-1);
    const mistake = truth && this.judge.mistake(report, truth);
    return mistake
      ? { kind: 'wrong', message: mistake }
      : { kind: 'extra', message: `it printed a line for no swipe: ${shown(report)}` };
  }

  #takeError(report: Report): Finding | undefined {
    this.#complaint = report.error;
    if (this.answers < this.#complaintsUntil) return undefined;
    return this.outstanding
      ? { kind: 'error', message: `it rejected a sound swipe: ${shown(report.error)}` }
      : { kind: 'error', message: `it reported an error where nothing was wrong: ${shown(report.error)}` };
  }

  #settle(expected: Expected): undefined {
    this.#answered = [...this.#answered.slice(-REMEMBERED), expected];
    return undefined;
  }

  #allowComplaints(cause: string): void {
    this.#complaintsUntil = this.answers + this.#waiting.filter(({ report }) => report === 'required').length + 2;
    this.#after = ` after ${cause}`;
  }
}
