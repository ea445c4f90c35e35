import { ON, type Settings } from '../settings/table.ts';

const EXPIRY_LENGTH = 4;

/**
 * Masks track 1 or 2 of a bank card, given from sentinel to sentinel (manual 8.3). The format code is masked
 * too, as the swipes of manual 10.6 show.
 */
export function maskTrack(track: string, settings: Settings): string {
  const mask = String.fromCharCode(settings.maskCharacter);
  const hasName = track.startsWith('%');
  const end = track.length - 1;
  const panStart = hasName ? 2 : 1;
  const separator = track.indexOf(hasName ? '^' : '=');
  const panEnd = separator < 0 ? end : separator;
  const hiddenStart = Math.min(panStart + settings.prePan, panEnd);
  // With no separator, the last characters are not the end of the PAN.
  const hiddenEnd = separator < 0 ? end : Math.max(panEnd - settings.postPan, hiddenStart);

  const nameEnd = hasName && separator >= 0 ? track.indexOf('^', separator + 1) : separator;
  const expiry = settings.showExpiry === ON ? EXPIRY_LENGTH : 0;
  const shownEnd = Math.min(nameEnd < 0 ? panEnd + 1 : nameEnd + 1 + expiry, end);
  return (
    (hasName ? `%${mask}` : ';') +
    track.slice(panStart, hiddenStart) +
    mask.repeat(hiddenEnd - hiddenStart) +
    track.slice(hiddenEnd, shownEnd) +
    mask.repeat(end - shownEnd) +
    track.slice(end)
  );
}
