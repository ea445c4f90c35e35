import { describe, expect, it } from 'vitest';
import { loadDrill, shipped } from '../../emulator/files/scenario-files.ts';
import { optionsFor, runEmulated } from '../../emulator/scenario/run.ts';
import { Drill } from '../../emulator/training/drill.ts';
import { askGateway } from '../../emulator/training/gateway.ts';
import { readAtTill } from '../../emulator/training/till.ts';
import { BDK, bytes, eventsOf, MANUAL, newReader, OTHER_BDK, VISA } from '../support.ts';

const TODAY = new Date('2026-06-15');

/** What the cashier is told. */
function sale(reader, data, { bdk = BDK, layout = 'us' } = {}) {
  const { interface: name, capsLock } = reader.status();
  const { request, refusal } = readAtTill(data, { interface: name, layout, capsLock });
  return refusal ?? askGateway(request, bdk, TODAY).message;
}

describe('the practice POS and gateway', () => {
  it.each(MANUAL.swipes)('keep the card of manual $section from the POS', ({ frame, ksn }) => {
    const till = readAtTill(bytes(frame), { interface: 'rs232' });
    expect(till).toMatchObject({ account: { number: '4266********9999' }, request: { ksn } });
    expect(JSON.stringify(till)).not.toContain('4266841088889999');
    expect(askGateway(till.request, BDK, TODAY).tracks.slice(0, 2)).toEqual([MANUAL.track1, MANUAL.track2]);
    expect(askGateway(till.request, OTHER_BDK, TODAY)).toMatchObject({ approved: false, tracks: [] });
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
    expect(told({ track2: '4111111111111112=4912101' })).toBe('The card number is not valid.');
    for (const card of ['gift', 'drivers-licence']) expect(told(card), card).toBe('The card was not recognised.');
  });

  it('shows that a POS sees the whole card when nothing is encrypted', () => {
    expect(readAtTill(newReader().swipe('visa').bytes, {}).tracks).toEqual(VISA.slice(0, 2));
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

describe.each([...shipped('drills').keys()])('the drill %s', (name) => {
  const scenario = loadDrill(name);

  it('passes as a scenario', async () => {
    expect((await runEmulated(scenario)).failures).toEqual([]);
  });

  it('fails its check and its sale until it is fixed', async () => {
    const reader = newReader(optionsFor(scenario));
    const events = eventsOf(reader);
    const drill = new Drill(scenario, reader);
    let host = {};
    const play = async (part) => {
      const { failure, hostLayout, hostBdk } = await drill.play(part, host);
      host = { layout: hostLayout, bdk: hostBdk ?? undefined };
      const told = sale(reader, events.findLast(({ type }) => type === 'swipe').bytes, host);
      return { passed: failure === null, approved: told === 'The payment is approved.' };
    };
    expect(await play('symptom')).toEqual({ passed: true, approved: false });
    reader.swipe('visa');
    expect(await play('check')).toEqual({ passed: false, approved: false });
    await play('answer');
    reader.swipe('amex');
    expect(await play('check')).toEqual({ passed: true, approved: true });
  });
});
