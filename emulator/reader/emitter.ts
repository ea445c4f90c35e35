import { misuse } from '../../protocol/errors.ts';
import { shown } from '../../protocol/options.ts';
import { didYouMean } from '../../protocol/spelling.ts';

type Listener<Event> = (event: Event) => void;

/** Stops the listener. Calls can be chained on it, as on an emitter. */
type Stop<Event extends { type: string }> = (() => void) & Pick<Emitter<Event>, 'on' | 'once'>;

/** Events as a Node emitter has them, except that a wrong name is refused. */
export abstract class Emitter<Event extends { type: string }> {
  readonly #types: readonly string[];
  readonly #entries = new Set<{ type: unknown; listener: unknown; stop(): void }>();

  constructor(types: readonly string[]) {
    this.#types = types;
  }

  /** Calls the listener for every event, or every event of one type. Gives the function that stops that. */
  on(listener: (event: Event) => void): () => void;
  on<Type extends Event['type']>(type: Type, listener: (event: Event & { type: Type }) => void): Stop<Event>;
  on(...given: unknown[]): () => void {
    return this.#add(given, false);
  }

  /** Like `on`, for the next event only. */
  once(listener: (event: Event) => void): () => void;
  once<Type extends Event['type']>(type: Type, listener: (event: Event & { type: Type }) => void): Stop<Event>;
  once(...given: unknown[]): () => void {
    return this.#add(given, true);
  }

  /** Stops a listener, given as it was to `on` or `once`. */
  off(listener: (event: Event) => void): void;
  off<Type extends Event['type']>(type: Type, listener: (event: Event & { type: Type }) => void): void;
  off(...given: unknown[]): void {
    this.removeListener(...given);
  }

  /** The name that `once` and `on` of `node:events` call. */
  protected removeListener(...given: unknown[]): void {
    const [type, listener] = this.#check(given);
    [...this.#entries].findLast((entry) => entry.type === type && entry.listener === listener)?.stop();
  }

  protected abstract subscribe(listener: Listener<Event>): () => void;

  #add(given: unknown[], once: boolean): Stop<Event> {
    const [type, listener] = this.#check(given);
    const stop = (): void => {
      this.#entries.delete(entry);
      unsubscribe();
    };
    const entry = { type, listener, stop };
    const unsubscribe = this.subscribe((event) => {
      if (type !== undefined && type !== event.type) return;
      if (once) stop();
      listener(event);
    });
    this.#entries.add(entry);
    return Object.assign(stop, { on: this.on.bind(this), once: this.once.bind(this) });
  }

  #check(given: unknown[]): [type: unknown, listener: Listener<Event>] {
    const [type, listener] =
      typeof given[0] === 'function' && typeof given[1] !== 'string' ? [undefined, given[0]] : given;
    if (typeof listener !== 'function') misuse('The listener is not a function', "Write on('swipe', (event) => …).");
    if (type !== undefined && !this.#types.includes(type as string))
      misuse(`There is no event ${shown(type)}`, didYouMean(typeof type === 'string' ? type : '', this.#types));
    return [type, listener as Listener<Event>];
  }
}
