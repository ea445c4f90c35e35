import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { machineChart } from '../../emulator/firmware/chart.ts';
import { partsOf } from '../../emulator/reader/parts.ts';
import { swipePatiently } from '../../emulator/reader/patient-swipe.ts';
import { resetReader } from '../../emulator/reader/reset.ts';
import { closing } from '../command.ts';
import { attach, eventsOf, newReader, refusal, scratch, VISA_TEXT } from '../support.ts';

describe('a patient swipe', () => {
  function busyReader(options = {}) {
    const reader = newReader({ pacing: 'real', ...options });
    const host = attach(reader);
    reader.swipe();
    return { reader, host };
  }

  it('moves the manual clock until the last swipe has left', async () => {
    const { reader, host } = busyReader();
    const events = eventsOf(reader);
    expect((await swipePatiently(reader, 'visa')).sent).toBe(true);
    expect(host.take().toString()).toBe(VISA_TEXT);
    // 81 bytes of 10 bits, at 9600 baud.
    expect(events).toContainEqual({ type: 'clock', message: 'The clock moved on 84 ms, until the LED was green' });
  });

  it('waits for the real clock', async () => {
    const { reader, host } = busyReader({ clock: 'real' });
    expect((await swipePatiently(reader, 'visa')).sent).toBe(true);
    expect([await reader.written(), host.take().toString()]).toEqual([true, VISA_TEXT.repeat(2)]);
  });

  it('is refused if it is early, or if a host holds the line', async () => {
    const { reader, host } = busyReader();
    expect((await swipePatiently(reader, 'visa', undefined, { early: true })).reason).toBe('busy');
    host.write('13');
    expect((await swipePatiently(reader, 'visa')).reason).toBe('busy');
  });

  it('waits for a host, but not with a card that is wrong', async () => {
    const reader = newReader();
    const swipe = (card, waitForHostMs) => swipePatiently(reader, card, undefined, { waitForHostMs });
    await expect(swipe('no-such-card', 60_000)).rejects.toMatchObject({ code: 'UNKNOWN_CARD' });
    await expect(swipe('visa', 1)).rejects.toMatchObject({
      code: 'TIMEOUT',
      reason: 'No host connected within 1 ms',
      fix: expect.stringContaining('POS is running'),
    });
    const swiping = swipe('visa', 60_000);
    await new Promise(setImmediate);
    attach(reader);
    expect((await swiping).hosts).toBe(1);
  });
});

describe('a wait', () => {
  it.each([
    ['DISCONNECTED', (_, caller) => caller.abort()],
    ['REFUSED', resetReader],
  ])('for the green LED ends with %s, and with no swipe, when it is interrupted', async (code, interrupt) => {
    const reader = newReader({ level: 3, pacing: 'real', clock: 'real' });
    const caller = new AbortController();
    reader.swipe();
    const swiping = swipePatiently(reader, 'visa', undefined, { signal: caller.signal });
    await new Promise(setImmediate);
    interrupt(reader, caller);
    const { ksn } = reader.status();
    await expect(swiping).rejects.toMatchObject({ code });
    expect(reader.status().ksn).toBe(ksn);
  });

  it('for a host goes on if the host leaves before the swipe', async () => {
    const reader = newReader();
    const swiping = swipePatiently(reader, 'visa', undefined, { waitForHostMs: 60_000 });
    await new Promise(setImmediate);
    attach(reader).connection.close();
    await new Promise(setImmediate);
    attach(reader);
    expect((await swiping).hosts).toBe(1);
  });

  it('for a host times out in real time under fake timers', async () => {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    await expect(newReader().hostConnected({ timeoutMs: 1 })).rejects.toMatchObject({ code: 'TIMEOUT' });
  });

  it('for a host says so if the reader is unplugged', async () => {
    const reader = newReader();
    reader.unplug();
    await expect(reader.hostConnected({ timeoutMs: 0 })).rejects.toThrow('The reader is unplugged');
  });

  it.each([5000, null])('is refused with the options %j, which would not end it', (options) =>
    expect(newReader().hostConnected(options)).rejects.toMatchObject({ code: 'BAD_OPTION' }),
  );
});

describe('a reset', () => {
  it('brings back the first KSN and settings, drops faults and output, and keeps the hosts', async () => {
    const reader = newReader({ level: 3 });
    const host = attach(reader);
    const first = reader.swipe().bytes;
    reader.send('53 49 01 06');
    reader.addFault({ type: 'delay' });
    reader.swipe();
    host.write('13');
    const events = eventsOf(reader);
    resetReader(reader);
    expect(events).toContainEqual({ type: 'power', message: 'The reader was reset to its starting options' });
    expect([reader.faults(), await reader.written()]).toEqual([[], true]);
    reader.swipe();
    reader.advanceClock(10_000);
    expect(host.take()).toEqual(first);
  });

  it('makes the same random faults again', () => {
    const reader = newReader();
    const noisy = () => {
      reader.addFault({ type: 'noise', length: 8 });
      return reader.swipe().bytes;
    };
    const first = noisy();
    resetReader(reader);
    expect(noisy()).toEqual(first);
  });

  it('plugs the reader in, and tells the transports only if it was out', () => {
    const reader = newReader();
    const seen = [];
    reader.unplug();
    partsOf(reader).line.watch({ onPower: () => seen.push(reader.status().plugged) });
    resetReader(reader);
    resetReader(reader);
    expect(seen).toEqual([true]);
  });

  it('is refused with a state file', () => {
    const reader = closing(newReader({ state: `${scratch()}/state.json` }));
    expect(refusal(() => resetReader(reader))).toMatch(/^REFUSED: .*state\.json and use its KSNs again \| Start/);
  });
});

describe('the chart of the machine', () => {
  const region = (name) => machineChart().find((each) => each.name === name);

  it('has the buffer states, each explained', () => {
    const { states, descriptions, initial } = region('buffer');
    expect(states.toSorted()).toEqual(['armed', 'direct', 'disabled', 'disarmed', 'holding']);
    expect([Object.keys(descriptions), states.includes(initial)]).toEqual([states, true]);
  });

  it('explains every region, state and transition in words, and leads only to states of the region', () => {
    expect(
      machineChart()
        .map(({ name }) => name)
        .sort(),
    ).toEqual(['authentication', 'buffer', 'security']);
    for (const { description, descriptions, states, transitions } of machineChart()) {
      const words = [description, ...Object.values(descriptions), ...transitions.map((each) => each.description)];
      expect(words.filter((text) => !/^[A-Z].* /.test(text))).toEqual([]);
      expect(new Set(transitions.flatMap(({ from, to }) => [from, to]))).toEqual(new Set(states));
    }
  });

  it('labels a transition with its event, its guard or "timeout"', () => {
    const unprompted = { from: 'direct', to: 'disabled', label: 'readingOff', guard: null };
    expect(region('buffer').transitions).toContainEqual(expect.objectContaining(unprompted));
    const timeouts = region('authentication').transitions.filter(({ label }) => label === 'timeout');
    expect(timeouts.map(({ to }) => to)).toEqual(['idle', 'idle']);
  });
});
