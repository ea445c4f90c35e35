/** What a bank card's track says. In a masked track, some of it is hidden. */
export interface Account {
  number: string;
  name: string | null;
  /** YYMM. */
  expiry: string;
}

export function accountIn(tracks: readonly (string | null)[]): Account | null {
  for (const track of tracks) {
    const found =
      /^%[^^](?<number>[^^]{12,19})\^(?<name>[^^]*)\^(?<expiry>.{4})/.exec(track ?? '') ??
      /^;(?<number>[^=]{12,19})=(?<expiry>.{4})/.exec(track ?? '');
    const { number = '', name, expiry = '' } = found?.groups ?? {};
    if (found) return { number: number.replaceAll(' ', ''), name: name?.trim() || null, expiry };
  }
  return null;
}
