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
  #active: Fault[] = [];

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
    this.#active.push({ ...fault });
    return fault;
  }

  list(): Fault[] {
    return this.#active.map((fault) => ({ ...fault }));
  }

  clear(): void {
    this.#active = [];
  }

  restart(random: Random): void {
    this.random = random;
    this.clear();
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
      this.report(`The ${fault.type} fault was applied to a ${body ? 'command' : 'swipe'}`);
      apply();
    }
  }
}
