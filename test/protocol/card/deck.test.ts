import aamva from 'aamva';
import validator from 'card-validator';
import { describe, expect, it } from 'vitest';
import { DECK } from '../../../emulator/reader/cards.ts';
import { swipeText } from '../../support.ts';

const BRANDS = { amex: 'american-express', diners: 'diners-club', 'mastercard-2-series': 'mastercard' };
const branded = ['visa', 'mastercard', 'mastercard-2-series', 'amex', 'discover', 'diners', 'jcb', 'unionpay'];

describe('the deck, as parsers from npm read its swipes', () => {
  it('has a licence with every AAMVA field in its place', () => {
    const licence = aamva.stripe(swipeText({}, 'drivers-licence').replaceAll('\r', ''));
    expect(licence).toMatchObject({
      state: 'CA',
      city: 'SAMPLETOWN',
      address: '1 TEST STREET',
      iso_iin: '636014',
      postal_code: '90000      ',
      class: 'C ',
      height: '510',
      weight: '160',
      hair_color: 'BRN',
      eye_color: 'BRN',
    });
    expect([licence.name, licence.sex]).toMatchObject([{ last: 'SAMPLE', first: 'DRIVER' }, 'MALE']);
  });

  it.each(branded)('has a card of the brand that %s names', (name) => {
    const [, pan] = /;(\d+)=/.exec(swipeText({}, name));
    expect(validator.number(pan, { luhnValidateUnionPay: true })).toMatchObject({
      isValid: true,
      card: { type: BRANDS[name] ?? name },
    });
  });

  it.each(DECK.filter(({ data }) => data.pan && !data.damage))('has a valid number and date on $name', ({ name }) => {
    const [, pan, year, month] = /;(\d+)=(\d\d)(\d\d)/.exec(swipeText({}, name));
    expect(validator.number(pan, { luhnValidateUnionPay: true }).isValid).toBe(true);
    expect(validator.expirationDate(`${month}/20${year}`, 50).isValid).toBe(name !== 'expired');
  });
});
