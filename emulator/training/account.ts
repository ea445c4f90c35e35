import { trackFields } from '../../protocol/parse/card.ts';

/** What a bank card's track says. In a masked track, some of it is hidden. */
export interface Account {
  number: string;
  name: string | null;
  /** YYMM. */
  expiry: string;
}

export function accountIn(tracks: readonly (string | null)[]): Account | null {
  const found = tracks.map(trackFields).find((fields) => fields && fields.rest.length >= 4);
  return found ? { number: found.number, name: found.name?.trim() || null, expiry: found.rest.slice(0, 4) } : null;
}
