import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { decode } from '../../emulator/decoder/decode.ts';
import { ascii } from '../support.ts';
import { swipe, typed } from './samples.ts';
import { BYTE_WRAPPINGS, SURROUNDINGS, TEXT_WRAPPINGS } from './wrappings.ts';

const passesLuhn = (number) =>
  [...number].reverse().reduce((sum, digit, place) => sum + Number(place % 2 ? '0246813579'[digit] : digit), 0) % 10 ===
  0;
const withCheckDigit = (start) => [...'0123456789'].map((digit) => start + digit).find(passesLuhn);
const digits = (length) => fc.string({ unit: fc.constantFrom(...'0123456789'), minLength: length, maxLength: length });

const bankCards = fc
  .tuple(
    fc.constantFrom('411111', '555555', '37828', '601111'),
    digits(9),
    fc.constantFrom('TEST/VISA', "O'TEST/MARY A.MRS   ", 'TEST CARD 06', ' /'),
    fc.constantFrom('4912101', '3006201', '2601120'),
    digits(8),
    fc.constantFrom('12', '12', '1', '2', '2', '123'),
  )
  .map(([start, middle, name, dates, own, held]) => {
    const number = withCheckDigit(start + middle);
    const tracks = [
      `%B${number}^${name}^${dates}${own}?`,
      `;${number}=${dates}${own}?`,
      `;01${number}=${own.repeat(4)}?`,
    ];
    return tracks.map((track, index) => (held.includes(index + 1) ? track : null));
  });
const otherCards = digits(8).chain((number) =>
  fc.constantFrom(
    [`%GIFT CARD^00${number}?`, `;00${number}?`, null],
    [null, `;9${number}?`, null],
    ['%CATOWN^TEST$DRIVER^1 TEST ST^?', `;636014${number}=491219900101=?`, '%0090000      C   1510160BRNBRN?'],
  ),
);
const swipes = fc.array(
  fc.record({ tracks: fc.oneof(bankCards, bankCards, otherCards), level: fc.constantFrom(1, 1, 1, 3) }),
  { minLength: 1, maxLength: 3 },
);

const FORMS = [
  ...Object.values(BYTE_WRAPPINGS).map((wrap) => ({ isTyped: false, wrap: (text) => wrap(ascii(text)) })),
  ...Object.values(TEXT_WRAPPINGS).map((wrap) => ({ isTyped: true, wrap })),
];
const forms = fc.oneof(fc.constantFrom(...FORMS), fc.constantFrom(...FORMS.filter(({ isTyped }) => isTyped)));
const damage = fc.record({
  to: fc.constantFrom('nothing', 'a key', 'a key', 'a byte', 'a line'),
  at: fc.noBias(fc.nat()),
  removed: fc.nat(1),
  added: fc.constantFrom('', ...'07A%;?^=/ '),
});

function spliced(text, { at, removed, added }) {
  return text.slice(0, at % text.length) + added + text.slice((at % text.length) + removed);
}

/** The log of some swipes, with the damage in the first that it can reach. */
function logOf(made, { isTyped, wrap }, [before, after], spoil) {
  const entries = made.map(({ tracks: [track1, track2, track3], level }, index) => {
    const card = JSON.parse(JSON.stringify({ track1, track2, track3 }, (_, value) => value ?? undefined));
    const output = isTyped ? typed({ level }, card) : swipe({ level }, card).toString('latin1');
    const spoilt = index === spoil.at % made.length && spoil.to;
    const text = wrap(spoilt === 'a key' ? spliced(output, spoil) : output);
    if (spoilt === 'a byte') return spliced(text, spoil);
    const lines = text.split('\n');
    return spoilt === 'a line' && lines.length > 2 ? lines.toSpliced(spoil.at % lines.length, 1).join('\n') : text;
  });
  return before + entries.join('\nand the next one is:\n') + after;
}

/**
 * Whether a swipe differs from the truth only where no card has redundancy: in a name, the issuer's data, track 3, a
 * private card's data, a lone track's dates, a number that still passes the Luhn check, or so much
 * lost that a private card is left.
 */
function couldPassFor(clear, truth) {
  const numberAndDates = (track) =>
    /^(?:%B(\d+) *\^[^^]*\^|;(\d+)=)(\d{7})/
      .exec(track ?? '')
      ?.slice(1)
      .filter(Boolean);
  const [one, two] = clear.map(numberAndDates);
  if (!/^(%B|;[3-6](?!36)\d{14})/.test(truth.find(Boolean))) return !/^%B\d{13}/.test(clear[0] ?? '');
  if (/^;\d{1,19}\?$/.test(clear.join(''))) return true;
  if (clear[0] && clear[1]) return one !== undefined && `${one}` === `${two}` && passesLuhn(one[0]);
  return (one ?? two) !== undefined && passesLuhn((one ?? two)[0]);
}

it('gives the truth, a problem or a warning, wherever the card can show the damage', () => {
  fc.assert(
    fc.property(swipes, forms, fc.constantFrom(...SURROUNDINGS), damage, (made, form, around, spoil) => {
      const log = logOf(made, form, around, spoil);
      const items = decode(log);
      const truth = made.map(({ tracks }) => tracks);
      const sure = items.filter(({ kind, problem, warnings }) => kind === 'swipe' && !problem && warnings.length === 0);
      const untrue = sure.filter(({ clear }) => !truth.some((tracks) => `${tracks}` === `${clear}`));
      const spoilt = spoil.to === 'nothing' ? undefined : truth[spoil.at % truth.length];
      // A lost line may have held a whole track, and nothing says how many tracks a card has.
      const hasAllTracks = ({ clear }) =>
        spoil.to === 'a line' || clear.filter(Boolean).length >= spoilt.filter(Boolean).length;
      const hidden = (item) => spoilt && !item.ksn && couldPassFor(item.clear, spoilt) && hasAllTracks(item);
      expect(
        untrue.filter((item) => !hidden(item)).map(({ clear }) => clear),
        log,
      ).toEqual([]);
      if (sure.length < items.length || spoil.to === 'a line') return;
      // A wrapping that is too spoilt to come off is passed over, with the log's own text.
      const passed = (text) =>
        decode(text, { passedOver: true }).reduce((sum, { summary }) => sum + (Number.parseInt(summary, 10) || 0), 0);
      const isPassedOver =
        spoil.to === 'a byte' &&
        items.length < truth.length &&
        passed(log) > passed(logOf(made, form, around, { to: 'nothing' }));
      if (!isPassedOver) expect(items, log).toHaveLength(truth.length);
    }),
    { numRuns: 250 },
  );
});
