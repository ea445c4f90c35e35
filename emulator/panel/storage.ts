import { attempt } from '../../protocol/attempt.ts';

/** What lasts until it is cleared, or only for as long as the browser's tab. */
type Place = 'localStorage' | 'sessionStorage';

/** A browser may give every local file the same storage, and a tab may go on to another trainer. */
function keyOf(place: Place, name: string): string {
  return place === 'localStorage' ? `securemag-${name}` : `securemag-${name} ${location.pathname}`;
}

export function load<Value>(place: Place, name: string): Value | undefined {
  return attempt(() => JSON.parse(globalThis[place].getItem(keyOf(place, name)) ?? '')) ?? undefined;
}

/** Undefined removes the value. Gives false where the browser stores nothing. */
export function save(place: Place, name: string, value: unknown): boolean {
  try {
    if (value === undefined) globalThis[place].removeItem(keyOf(place, name));
    else globalThis[place].setItem(keyOf(place, name), JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}
