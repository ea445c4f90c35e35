import { fromHex } from '../../protocol/bytes.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import type { Random } from '../firmware/random.ts';
import { checkFault, type Fault, targetOf } from './fault-schema.ts';
import type { FaultType } from './fault-types.ts';

const MOST_FAULTS = 100;

/** Without a body, the message is a swipe. */
function aimsAt(fault: Fault, body: Buffer | undefined): boolean {
  if (targetOf(fault) === (body ? 'swipe' : 'reply')) return false;
  if (fault.command === undefined) return true;
  const prefix = fromHex(fault.command);
  return body?.subarray(0, prefix.length).equals(prefix) ?? false;
}

/** The faults that are waiting to fire, in the order that they were added. */
export class Faults {
  random: Random;
  readonly report: (message: string) => void;
  /** How many times any fault has been applied. */
  fired = 0;
  #active: Fault[] = [];
  /** Clearing a fault does not take it out of here, since a test that relied on it still tested nothing. */
  readonly #unfired = new Set<Fault>();

  constructor(random: Random, report: (message: string) => void) {
    this.random = random;
    this.report = report;
  }

  get idle(): boolean {
    return this.#active.length === 0;
  }

  add(given: unknown): Fault {
    const fault = checkFault(given);
    if (this.#active.length >= MOST_FAULTS)
      throw new SecureMagError('TOO_LARGE', `A reader holds at most ${MOST_FAULTS} faults`, 'Clear them first.');
    const own = { ...fault };
    this.#active.push(own);
    if (this.#unfired.size < 2 * MOST_FAULTS) this.#unfired.add(own);
    return fault;
  }

  list(): Fault[] {
    return this.#active.map((fault) => ({ ...fault }));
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
  }

  /**
   * Offers each fault of these types a swipe, or the command with this body. `prepare` gives its effect, or undefined
   * where this message has nothing for the fault to change, and then the fault keeps its count.
   */
  fire(
    types: readonly FaultType[],
    body: Buffer | undefined,
    prepare: (fault: Fault) => (() => void) | undefined,
  ): void {
    for (const fault of this.#active.filter(({ type }) => types.includes(type))) {
      const apply = aimsAt(fault, body) && prepare(fault);
      if (!apply || this.random.fraction() >= (fault.probability ?? 1)) continue;
      if (fault.count !== undefined && --fault.count === 0)
        this.#active = this.#active.filter((other) => other !== fault);
      this.fired++;
      this.#unfired.delete(fault);
      this.report(`The ${fault.type} fault was applied to a ${body ? 'command' : 'swipe'}`);
      apply();
    }
  }
}
