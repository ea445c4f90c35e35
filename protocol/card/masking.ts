import { ON, type Settings } from '../settings/table.ts';

const EXPIRY_LENGTH = 4;

/** Shows the first and last digits. The spaces in an American Express PAN are not digits, and are masked. */
function maskPan(pan: string, first: number, last: number, mask: string): string {
  let start = 0;
  for (let shown = 0; shown < first && start < pan.length; start++) if (pan[start] !== ' ') shown++;
  let end = pan.length;
  for (let shown = 0; shown < last && end > start; end--) if (pan[end - 1] !== ' ') shown++;
  const masked = pan.slice(0, start) + mask.repeat(end - start) + pan.slice(end);
  return pan.includes(' ') ? masked.replaceAll(' ', () => mask) : masked;
}

/**
 * Masks track 1 or 2 of a bank card, given from sentinel to sentinel (manual 8.3). The format code is masked
 * too, as the swipes of manual 10.6 show.
 */
export function maskTrack(track: string, settings: Settings): string {
  const mask = String.fromCharCode(settings.maskCharacter);
  const hasName = track.startsWith('%');
  const end = track.length - 1;
  const separator = track.indexOf(hasName ? '^' : '=');
  const panEnd = separator < 0 ? end : separator;
  // With no separator, the last characters are not the end of the PAN.
  const last = separator < 0 ? 0 : settings.postPan;
  const pan = maskPan(track.slice(hasName ? 2 : 1, panEnd), settings.prePan, last, mask);

  const nameEnd = hasName && separator >= 0 ? track.indexOf('^', separator + 1) : separator;
  const expiry = settings.showExpiry === ON ? EXPIRY_LENGTH : 0;
  const shownEnd = Math.min(nameEnd < 0 ? panEnd + 1 : nameEnd + 1 + expiry, end);
  return (
    (hasName ? `%${mask}` : ';') + pan + track.slice(panEnd, shownEnd) + mask.repeat(end - shownEnd) + track.slice(end)
  );
}

const ISO_4909 = /^;\d\d(\d{12,19})=/;

/** Whether a track 3 starts as ISO 4909 has it, with a format code and a PAN. */
export function isFinancialTrack3(track: string): boolean {
  return ISO_4909.test(track);
}

/** Masks such a track 3. As on track 1, the format code is hidden. */
export function maskTrack3(track: string, settings: Settings): string {
  const mask = String.fromCharCode(settings.maskCharacter);
  const pan = maskPan(ISO_4909.exec(track)?.[1] as string, settings.prePan, settings.postPan, mask);
  return `${`;${mask}${mask}${pan}=`.padEnd(track.length - 1, mask)}?`;
}
