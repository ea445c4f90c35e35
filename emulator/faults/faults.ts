import { fromHex } from '../../protocol/bytes.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import type { Random } from '../firmware/random.ts';
import { checkFault, type Fault, isSwipeOnly, targetOf } from './fault-options.ts';
import type { FaultType } from './fault-types.ts';

const MOST_FAULTS = 100;

/**
 * What a fault is offered: a command's body, a swipe, or an attempt to open the device. A `held-swipe` is inside a reply
 * to command 51, which faults on replies are offered as well.
 */
export type Subject = Buffer | 'swipe' | 'held-swipe' | 'open';

function aimsAt(fault: Fault, subject: Subject): boolean {
  const target = targetOf(fault);
  if (typeof subject !== 'string') {
    const prefix = fromHex(fault.command ?? '');
    return target !== 'swipe' && !isSwipeOnly(fault.type) && subject.subarray(0, prefix.length).equals(prefix);
  }
  if (target === 'reply' || fault.command !== undefined) return false;
  return subject !== 'held-swipe' || target === 'swipe' || isSwipeOnly(fault.type);
}

/** The faults that are waiting to fire, in the order that they were added. */
export class Faults {
  random: Random;
  readonly report: (message: string) => void;
  /** How many times any fault has been applied. */
  fired = 0;
  hung = false;
  /** While it is set, no fault fires. */
  suspended = false;
  #active: Fault[] = [];
  /** Clearing a fault does not take it out of here, since a test that relied on it still tested nothing. */
  readonly #unfired = new Set<Fault>();

  constructor(random: Random, report: (message: string) => void) {
    this.random = random;
    this.report = report;
  }

  get idle(): boolean {
    return this.suspended || this.#active.length === 0;
  }

  add(given: unknown): Fault {
    const fault = checkFault(given);
    if (this.#active.length >= MOST_FAULTS)
      throw new SecureMagError('TOO_LARGE', `A reader holds at most ${MOST_FAULTS} faults`, 'Clear them first.');
    const own = fault.type === 'hang' ? { count: 1, ...fault } : { ...fault };
    this.#active.push(own);
    if (this.#unfired.size < 2 * MOST_FAULTS) this.#unfired.add(own);
    return fault;
  }

  list(): Fault[] {
    const waiting = this.#active.map((fault) => ({ ...fault }));
    return this.hung ? [{ type: 'hang' }, ...waiting] : waiting;
  }

  unfired(): Fault[] {
    return [...this.#unfired];
  }

  clear(): void {
    this.#active = [];
  }

  restart(random: Random): void {
    this.random = random;
    this.clear();
    this.#unfired.clear();
    this.hung = false;
  }

  /** Whether the reader hangs. This swipe or command may be what makes it start to. */
  hangsAt(subject: Subject): boolean {
    this.hung ||= this.first(['hang'], subject) !== undefined;
    return this.hung;
  }

  /** A hang with no condition is there from the start, so the operator's power cycle cures it even before it has shown. */
  cureDueHang(): void {
    const isDue = ({ type, on, command, after, probability }: Fault): boolean =>
      type === 'hang' && !after && (on ?? command ?? probability) === undefined;
    const due = this.hung ? undefined : this.#active.find(isDue);
    if (due) this.#spend(due);
  }

  /** Fires one fault of these types at most, and gives it. */
  first(types: readonly FaultType[], subject: Subject): Fault | undefined {
    if (this.idle) return undefined;
    const applied: Fault[] = [];
    this.fire(types, subject, (fault) => (applied.length > 0 && !fault.after ? undefined : () => applied.push(fault)));
    return applied[0];
  }

  /**
   * Offers the subject to each fault of these types. `prepare` gives its effect, or undefined where this message has
   * nothing for the fault to change, and then the fault keeps its count and its `after`.
   */
  fire(types: readonly FaultType[], subject: Subject, prepare: (fault: Fault) => (() => void) | undefined): void {
    for (const fault of this.#active.filter(({ type }) => types.includes(type))) {
      const apply = aimsAt(fault, subject) && prepare(fault);
      if (!apply) continue;
      if (fault.after) fault.after--;
      else if (this.random.fraction() < (fault.probability ?? 1)) {
        this.#spend(fault);
        this.fired++;
        this.#unfired.delete(fault);
        const what = typeof subject !== 'string' ? 'a command' : subject === 'open' ? 'an attempt to open' : 'a swipe';
        this.report(`The ${fault.type} fault was applied to ${what}`);
        apply();
      }
    }
  }

  #spend(fault: Fault): void {
    if (fault.count !== undefined && --fault.count === 0)
      this.#active = this.#active.filter((other) => other !== fault);
  }
}
