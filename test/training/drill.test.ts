import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { loadScenario, shipped } from '../../emulator/files/scenario-files.ts';
import { runEmulated } from '../../emulator/scenario/run.ts';
import { drillLinks } from '../../emulator/training/course.ts';
import { injectKeys } from '../../protocol/host/dialogues.ts';
import { fileWith } from '../support.ts';
import { begin } from './begin-drill.ts';

describe.each([...shipped('drills').keys()])('the drill %s', (name) => {
  const scenario = loadScenario(shipped('drills').get(name));

  it('passes as a scenario, and has a link that does not name its cause', async () => {
    expect((await runEmulated(scenario)).failures).toEqual([]);
    expect(drillLinks([[name, scenario]])[0]).not.toMatch(/caps|layout|direction|track|damage|key|shift/);
  });

  it('fails its check and its sale until it is fixed, whatever was tried before the answer', async () => {
    const { reader, pos, drill, symptom, check, set } = await begin(scenario);
    expect([symptom.failure, pos.approved]).toEqual([null, false]);
    reader.swipe('visa');
    expect([await check(), pos.approved]).toEqual(['check-failed', false]);
    set({ reading: 'off' });
    await drill.play('answer');
    reader.swipe('amex');
    expect([await check(), pos.approved]).toEqual(['fixed', true]);
    await drill.play('symptom');
    expect(await check()).toBe('check-failed');
  });
});

describe('a drill', () => {
  it.each(['caps-lock', 'wrong-layout', 'lost-first-key', 'lost-shift'])('%s is not fixed by USB HID', async (name) => {
    const { pos, check, set } = await begin(loadScenario(shipped('drills').get(name)));
    set({ usbMode: 'usb-hid' });
    expect([await check(), pos.approved]).toEqual(['cause-remains', true]);
  });

  it.each([
    ['one-direction', { decoding: 'reverse' }, { motion: { direction: 'forward' } }],
    ['one-direction', { decoding: 'raw' }, { motion: { direction: 'forward' } }],
    ['missing-track', { trackSelection: 't2' }, { tracks: [expect.stringContaining('TRACK ONE'), null, null] }],
  ])('%s with %o leaves the swipe that failed at the POS', async (name, settings, card) => {
    const { pos, drill, set } = await begin(loadScenario(shipped('drills').get(name)));
    set(settings);
    expect(await drill.play('check')).toMatchObject({ verdict: 'check-failed', failure: { line: expect.any(Number) } });
    expect([pos.approved, pos.sales.at(-1).card]).toMatchObject([false, card]);
  });

  it('about Caps Lock is passed with encryption on, once Caps Lock is off', async () => {
    const { reader, check, run, set } = await begin(loadScenario(shipped('drills').get('caps-lock')));
    run(injectKeys({}));
    set({ cipher: 'tdes' });
    expect(await check()).not.toBe('fixed');
    reader.setLocks({ capsLock: false });
    expect(await check()).toBe('fixed');
  });

  it('from an earlier release is judged by its cause too', async () => {
    const { check, set } = await begin(
      loadScenario(fileURLToPath(new URL('../released/e2da2ed/drill.yaml', import.meta.url))),
    );
    set({ usbMode: 'usb-hid' });
    expect(await check()).toBe('cause-remains');
    set({ usbMode: 'usb-keyboard', layout: 'us' });
    expect(await check()).toBe('fixed');
  });

  it('whose own answer gives no sale is judged by its expect', async () => {
    const text = `drill: {}
reader: { set: { reading: "off" } }
steps: [say: a, say: b, set: { reading: auto }, say: c, swipe: gift, expect: { result: { sent: true } }]`;
    const { check, set } = await begin(loadScenario(fileWith('gift.yaml', text)));
    expect(await check()).toBe('check-failed');
    set({ reading: 'auto' });
    expect(await check()).toBe('fixed');
  });
});
