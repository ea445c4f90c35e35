import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { partsOf } from '../../emulator/reader/parts.ts';
import { bytes, framed, hex, newReader, nextEvent } from '../support.ts';
import { uncaughtErrors } from './contract.ts';
import { TRANSPORTS } from './hosts.ts';

const NAMES = ['tcp', 'rfc2217', 'pty', 'pty as a file'].filter((name) => TRANSPORTS[name]);
const LEVEL_REPLY = '06027E0133034D';

/** Each fault, and what the model makes of a swipe that it strikes. */
const FAULTS = [
  [undefined, (swipe) => swipe],
  [{ type: 'split', size: 60 }, (swipe) => swipe],
  [{ type: 'duplicate', whole: true }, (swipe) => swipe + swipe],
  [{ type: 'truncate', at: 9 }, (swipe) => swipe.slice(0, 18)],
  [{ type: 'power-loss', at: 20 }, (swipe) => swipe.slice(0, 40)],
  [{ type: 'unplug', at: 40 }, (swipe) => swipe.slice(0, 80)],
];

const command = (name, check, run) => ({ check, run, toString: () => name });
const pick = (hosts, index) => hosts[index % hosts.length];
const hasHost = ({ hosts }) => hosts.length > 0;

/** A host that is hung up on has had all that it was owed, and nothing else. */
async function expectHungUp(model) {
  for (const { host, owed } of model.hosts.splice(0)) {
    expect(hex(await host.rest())).toBe(owed);
    await host.close();
  }
  model.plugged = false;
}

/** An error from a callback comes out of the call that caused it, and that call has still done its work. */
function tolerating(model, work) {
  if (!model.throwing) return work();
  return expect(work).toThrow('thrown');
}

const connect = (name) =>
  command(
    `connect ${name}`,
    // Programs that share a serial port are one host.
    ({ plugged, hosts }) => plugged && !(name.startsWith('pty') && hosts.some((each) => each.name === name)),
    async (model, { transports }) => model.hosts.push({ name, host: await transports[name].open(), owed: '' }),
  );

const leave = ([index, rudely]) =>
  command(`${rudely ? 'XOFF and drop' : 'close'} ${index}`, hasHost, async (model, { reader }) => {
    const leaving = pick(model.hosts, index);
    model.hosts = model.hosts.filter((each) => each !== leaving);
    if (!rudely) expect(hex(await leaving.host.take(leaving.owed.length / 2))).toBe(leaving.owed);
    // Until the reader has heard of it, its XOFF may still hold the line for the others.
    const gone = rudely && nextEvent(reader, ({ message }) => message.includes('XOFF'));
    if (rudely) await Promise.all([gone, leaving.host.write(bytes('13 02'))]);
    await leaving.host.close();
    if (rudely) await model.released(reader);
  });

const swipe = ([fault, effect]) =>
  command(
    `swipe ${fault?.type ?? ''}`,
    ({ plugged }) => plugged,
    async (model, { reader, twin }) => {
      if (fault) tolerating(model, () => reader.addFault({ ...fault, count: 1 }));
      tolerating(model, () => reader.swipe());
      const owed = effect(hex(twin.swipe().bytes));
      for (const each of model.hosts) each.owed += owed;
      if (fault?.type === 'unplug') await expectHungUp(model);
    },
  );

const ask = (index) =>
  command(`ask ${index}`, hasHost, async (model, { reader }) => {
    const asker = pick(model.hosts, index);
    await Promise.all([nextEvent(reader, ({ type }) => type === 'command'), asker.host.write(framed('52 7E'))]);
    asker.owed += LEVEL_REPLY;
  });

const replug = command(
  'unplug or plug in',
  () => true,
  async (model, { reader }) => {
    tolerating(model, () => (model.plugged ? reader.unplug() : reader.plugIn()));
    if (model.plugged) await expectHungUp(model);
    else model.plugged = true;
  },
);

const toggleThrowing = command(
  'a listener starts or stops throwing',
  () => true,
  (model) => {
    model.throwing = !model.throwing;
  },
);

const commands = fc.commands(
  [
    ...Array(2).fill(fc.constantFrom(...NAMES).map(connect)),
    ...Array(2).fill(fc.constantFrom(...FAULTS.slice(0, -1)).map(swipe)),
    fc.constantFrom(...FAULTS).map(swipe),
    fc.tuple(fc.nat(7), fc.boolean()).map(leave),
    fc.nat(7).map(ask),
    fc.constantFrom(replug, toggleThrowing),
  ],
  { maxCommands: 30, size: 'max' },
);

it('gives every host just what the model owes it, however hosts, swipes, faults and errors interleave', async () => {
  const errors = uncaughtErrors();
  let checked = 0;
  const property = fc.asyncProperty(commands, async (steps) => {
    const [reader, twin] = [newReader({ level: 3 }), newReader({ level: 3 })];
    const transports = {};
    for (const name of NAMES) transports[name] = await TRANSPORTS[name](reader);
    const model = {
      hosts: [],
      plugged: true,
      throwing: false,
      async released() {
        const left = ({ type }) => type === 'host';
        while (
          reader.status().hosts > model.hosts.length ||
          partsOf(reader).line.recipients.some(({ receiver }) => receiver.holding)
        )
          await nextEvent(reader, left);
      },
    };
    reader.on(() => {
      if (model.throwing) throw new Error('thrown');
    });
    try {
      await fc.asyncModelRun(() => ({ model, real: { reader, twin, transports } }), steps);
      model.throwing = false;
      checked += model.hosts.filter(({ owed }) => owed).length;
      reader.unplug();
      await expectHungUp(model);
      expect(reader.status().hosts).toBe(0);
    } finally {
      model.throwing = false;
      await Promise.all(
        [...model.hosts.map(({ host }) => host), ...Object.values(transports)].map((each) => each.close()),
      );
    }
  });
  await fc.assert(property, { numRuns: Number(process.env.SECUREMAG_RUNS ?? 30) });
  expect(checked).toBeGreaterThan(10);
  expect(new Set(errors)).toEqual(new Set(['thrown']));
});
