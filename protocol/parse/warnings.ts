import { isJis, TRACK_INDEXES } from '../card/encoding.ts';
import { quote } from '../text.ts';
import { type BankTrack, bankTrack, cardOf, isCorrupt, isLicenceTrack2, passesLuhn } from './card.ts';
import type { DecodedSwipe, Warning } from './decoded.ts';

// A card is checked by its Luhn digit, its layout and what its two tracks have in common. Private cards follow no
// rules, so a rule applies only to a track that claims to be a payment network's, or that has a bank card's layout.

/** The first digits of the payment networks' numbers, and the lengths that go with them. */
const NETWORKS: [start: RegExp, lengths: RegExp][] = [
  [/^4/, /^1[3689]$/],
  [/^(?:5[1-5]|222[1-9]|22[3-9]|2[3-6]|27[01]|2720)/, /^16$/],
  [/^3[47]/, /^15$/],
  [/^(?:30[0-59]|3[5689]|6011|62|64[4-9]|65)/, /^1[4-9]$/],
];
/** A separator stands in the place of an expiry that the card does not have, and then of its service code. */
const DATES = /^(?:\d\d(?:0[1-9]|1[0-2])\d{3}|[=^](?:[125679][024][0-7]|[=^]))/;
const SERVICE_CODE = /^\d{4}[125679][024][0-7]/;
/** From sentinel to sentinel (ISO 7813). */
const LONGEST = [78, 39];
const LONGEST_NAME = 26;

export const TIME_OF_DAY = /(?<![\d:])([01]\d|2[0-3]):([0-5]\d):([0-5]\d)(?!:\w)/;

const OWN_CODES = ['unreadable-track', 'bad-luhn', 'tracks-differ', 'bad-field'];

/** Enough of a bank card's track to know it by, though a key may have been lost or changed anywhere. */
const BANK_LIKE = /^%B(?:[\d ]{11}|\d+\^.*\^\d{4})|^%(?:B\W.{0,22}|.{12,23})\^.*\^\d{7}|^;\d{11,}=|^;[\d:<=>]{21}/;

/** Whether a number has the start, the length and the check digit of a payment network's. */
export function isNetworkNumber(number: string): boolean {
  const network = NETWORKS.find(([start]) => start.test(number));
  return passesLuhn(number) && !!network?.[1].test(String(number.length));
}

function claimsNetwork(track: string): boolean {
  const number = track.slice(0, 8).replace(/\D/g, '');
  const network = NETWORKS.some(([start]) => start.test(number)) || /^%B[^\w ]/.test(track);
  return network && BANK_LIKE.test(track) && !isLicenceTrack2(track);
}

/** What is wrong with a bank card's track, if anything. `confirmed` says that its other track agrees with it. */
function layoutFlaw(track: string, index: number, confirmed: boolean): string | undefined {
  const fields = bankTrack(track);
  if (!fields)
    return `it is not laid out as ${index === 0 ? '%B, 12 to 19 digits, ^, a name, ^' : '12 to 19 digits, ='} and an expiry`;
  const { number, name = '', rest } = fields;
  if (NETWORKS.some(([start, lengths]) => start.test(number) && !lengths.test(String(number.length))))
    return `its number has ${number.length} digits, which no card that starts with ${number.slice(0, 2)} has`;
  if (track.length > (LONGEST[index] as number)) return `it has ${track.length} characters, more than a stripe holds`;
  if (name.length > LONGEST_NAME) return `its name has ${name.length} characters, where ${LONGEST_NAME} fit`;
  if (/[:;<=>[\]]/.test(name)) return `its name is ${quote(name)}`;
  if (!DATES.test(rest)) return `${quote(rest.slice(0, 7))} is not an expiry (YYMM) and a service code`;
  if (!confirmed && /^\d{7}/.test(rest) && !SERVICE_CODE.test(rest)) return `${rest.slice(4, 7)} is no service code`;
  const stray = /[:;<>[\]]|(?<=.{7})[=^]/.exec(rest)?.[0];
  return stray && `it has ${quote(stray)} after its expiry`;
}

/** Whether one key that was lost, added or changed turns the one number into the other. */
function differByOneKey(one: string, other: string): boolean {
  let same = 0;
  while (same < one.length && one[same] === other[same]) same++;
  const rest = Math.max(one.length, other.length) - same - 1;
  if (rest < 0 || Math.abs(one.length - other.length) > 1) return false;
  return rest === 0 || one.slice(-rest) === other.slice(-rest);
}

/** A private card often has its number on both tracks, perhaps with more digits on one. */
function privateDifference(one: string, two: string): string | undefined {
  const number = /^;(\d{6,})/.exec(two)?.[1];
  if (!number || one.includes(number)) return undefined;
  const near = one.match(/\d{6,}/g)?.find((run) => !number.includes(run) && differByOneKey(run, number));
  return near && `the number: ${near} and ${number}`;
}

function difference([one, two]: DecodedSwipe['clear'], [first, second]: (BankTrack | undefined)[]): string | undefined {
  if (!one || !two) return undefined;
  if (!first || !second) {
    const lacking =
      (first && claimsNetwork(one) && !two.includes(first.number)) ||
      (second && claimsNetwork(two) && !one.includes(second.number));
    return lacking ? 'the card number, which only one of them holds' : privateDifference(one, two);
  }
  if (first.number !== second.number) return `the card number: ${first.number} and ${second.number}`;
  // Tracks with no dates, or a private card's, may have anything here.
  const [own, other] = [first, second].map(({ rest }) => DATES.exec(rest)?.[0].replaceAll('^', '='));
  return own && other && own !== other ? `the expiry or the service code: ${own} and ${other}` : undefined;
}

/** What is wrong with a track, in words that follow its name. */
function trackFlaw(track: string, index: number, confirmed: boolean): string | undefined {
  const time = track.includes(':') && TIME_OF_DAY.exec(track)?.[0];
  if (time) return `holds ${quote(time)}, which looks like a log's time stamp`;
  if (/^%.*(?:%B\d{12}|(?:;\d{4}[\d*=]{2,}|\^.*\d{8}=\d{4,})\?$)/.test(track))
    return 'runs into the next track: its "?" was lost';
  if (isLicenceTrack2(track) && !/^;\d{7,19}=\d{12}/.test(track))
    return "starts like a licence's, but has no number, expiry and date of birth";
  const flaw = index < 2 && claimsNetwork(track) ? layoutFlaw(track, index, confirmed) : undefined;
  return flaw && `starts like a bank card's, but ${flaw}`;
}

function* warningsOf({ clear, failedTracks, problem }: DecodedSwipe): Generator<Warning> {
  for (const track of isCorrupt(problem) ? [] : failedTracks) {
    const message = `The reader could not read track ${track}. Swipe the card again; if that fails too, the stripe or the head is worn or dirty.`;
    yield { code: 'unreadable-track', message };
  }
  const fields = [bankTrack(clear[0]), bankTrack(clear[1])];
  const invalid = fields.flatMap((each, index) =>
    each && !passesLuhn(each.number) && (DATES.test(each.rest) || claimsNetwork(clear[index] ?? '')) ? each.number : [],
  );
  for (const number of new Set(invalid)) {
    const message = `The card number ${number} fails the Luhn check: a digit was lost or changed, or the number is made up.`;
    yield { code: 'bad-luhn', message };
  }
  const differs = difference(clear, fields);
  if (differs) yield { code: 'tracks-differ', message: `Tracks 1 and 2 differ in ${differs}.` };
  for (const index of TRACK_INDEXES) {
    const flaw = clear[index] && trackFlaw(clear[index], index, !differs && fields.every(Boolean));
    if (flaw) yield { code: 'bad-field', message: `Track ${index + 1} ${flaw}.` };
  }
}

/** Fills in what a swipe's tracks say of the card, and what is doubtful about them. */
export function checkSwipe(swipe: DecodedSwipe): void {
  const two = swipe.clear[1];
  swipe.jis = two && isJis(two) ? two.slice(1, -1) : null;
  swipe.card = cardOf(swipe);
  // A swipe can be checked twice, as in the reply that holds it.
  swipe.warnings = [...warningsOf(swipe), ...swipe.warnings.filter(({ code }) => !OWN_CODES.includes(code))];
}
