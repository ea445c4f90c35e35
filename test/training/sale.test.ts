import { describe, expect, it } from 'vitest';
import { Gateway } from '../../emulator/gateway/gateway.ts';
import { takeSale } from '../../emulator/training/sale.ts';
import { bytes, MANUAL, newReader, OTHER_BDK, VISA } from '../support.ts';

const TODAY = new Date('2026-06-15');

/** What the cashier is told. */
function sale(reader, data) {
  const { interface: name, cipher } = reader.status();
  const { till, gateway } = takeSale(data, { interface: name }, new Gateway({ cipher }, () => TODAY));
  return till.refusal ?? gateway.message;
}

describe('the practice POS and gateway', () => {
  it.each(MANUAL.swipes)('keep the card of manual $section from the POS', ({ frame, ksn, sessionId }) => {
    const take = (bdk) => takeSale(bytes(frame), { interface: 'rs232' }, new Gateway({ bdk }));
    const { till, gateway } = take();
    expect(till).toMatchObject({ account: { number: '4266********9999' }, ksn });
    expect(JSON.stringify(till)).not.toContain('4266841088889999');
    expect(gateway.tracks.slice(0, 2)).toEqual([MANUAL.track1, MANUAL.track2]);
    expect(gateway.sessionId).toBe(sessionId ?? null);
    expect(take(OTHER_BDK).gateway).toMatchObject({ approved: false, tracks: [] });
  });

  const setups = ['rs232', 'usb-hid', 'usb-hid-magtek', 'usb-keyboard', 'ps2'].flatMap((name) => [
    { interface: name },
    { interface: name, level: 3 },
    { interface: name, level: 3, format: 'enhanced', cipher: 'aes' },
  ]);
  it.each(setups)('approve bank cards and no others on %o', (options) => {
    const reader = newReader(options);
    const told = (card) => sale(reader, reader.swipe(card).bytes);
    for (const card of ['visa', 'amex', 'pan-12', 'pan-19', 'track1-only', 'track2-only', 'three-track', 'scratched'])
      expect(told(card), card).toBe('The payment is approved.');
    expect(told({ track2: '4111111111111111=2606101' })).toBe('The payment is approved.');
    expect(told({ track2: '4111111111111111=2605101' })).toBe('The card has expired.');
    expect(told({ track2: '4111111111111112=4912101' })).toMatch(/card number/);
    for (const expiry of ['3013', 'ABCD'])
      expect(told({ track1: `B4111111111111111^A/B^${expiry}101` }), expiry).toMatch(/expiry/);
    for (const card of ['gift', 'drivers-licence']) expect(told(card), card).toBe('The card was not recognised.');
  });

  it('shows that a POS sees the whole card when nothing is encrypted', () => {
    expect(takeSale(newReader().swipe('visa').bytes, {}, new Gateway()).till.tracks).toEqual(VISA.slice(0, 2));
  });

  it.each([
    [{ type: 'flip', field: 'cipher' }, /damaged/],
    [{ type: 'truncate', at: 50 }, /incomplete/],
    [{ type: 'wrong-key' }, /could not decrypt/],
    [{ type: 'wrong-key', variant: 'pin' }, /could not decrypt/],
  ])('tell the cashier of %o', (fault, message) => {
    const reader = newReader({ level: 3 });
    reader.addFault(fault);
    expect(sale(reader, reader.swipe().bytes)).toMatch(message);
  });
});
