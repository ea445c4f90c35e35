export class Listeners<Event> {
  readonly #all = new Set<(event: Event) => void>();

  /** Gives the function that stops the listener. */
  on(listener: (event: Event) => void): () => void {
    this.#all.add(listener);
    return () => void this.#all.delete(listener);
  }

  emit(event: Event): void {
    for (const listener of this.#all) listener(event);
  }
}
