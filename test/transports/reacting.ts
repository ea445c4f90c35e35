import * as fc from 'fast-check';
import { expect } from 'vitest';
import { createApi } from '../../emulator/control/app.ts';
import { Fleet } from '../../emulator/control/fleet.ts';
import { partsOf } from '../../emulator/reader/parts.ts';
import { resetReader } from '../../emulator/reader/reset.ts';
import { framed, hex, newReader } from '../support.ts';

const LEVEL_REPLY = '06027E0133034D';
const ROUND_LIMIT_MS = 30_000;
/** Holds a swipe after its tenth byte until the model lets it go on. */
const STALL = { type: 'stall', at: 10, ms: 600_000, count: 1 };

async function turns(count) {
  for (let turn = 0; turn < count; turn++) await new Promise(setImmediate);
}

/** A lost byte shows as a wait that never ends. */
function within(ms, work) {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('It never ended')), ms);
    work()
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}

/** One reader with its POS. A twin that nobody is connected to says which bytes each swipe must have. */
class Model {
  constructor({ reader, open, hid }, served, app) {
    Object.assign(this, { reader, open, hid, served, app, line: partsOf(reader).line });
    this.twin = newReader({ level: 3, interface: hid ? 'usb-hid' : 'rs232' });
  }

  owed = (card) => hex(this.twin.swipe(card).bytes);
  take = async (digits, host = this.host) => hex(await host.take(digits.length / 2));
  release = () => this.line.skip(STALL.ms);

  async connect() {
    this.host ??= await this.open();
    await this.reader.hostConnected();
  }

  /** Gives `gone`, which resolves once the reader knows. */
  async leave() {
    const links = this.line.recipients;
    await this.host?.close();
    this.host = undefined;
    return {
      gone: new Promise((resolve) => this.line.waiters.when(() => !links.some((link) => link.listening), resolve)),
    };
  }

  async post(body, signal) {
    const request = { method: 'POST', body: JSON.stringify(body), signal };
    return (await this.app.request(`/api/readers/${this.served.id}/swipe`, request)).json();
  }

  /** Resolves once the swipe is made. Gives `written`, which is to come. */
  async swipe(overHttp, onSwipe = () => {}) {
    const made = new Promise((resolve) => {
      const stop = this.reader.on(({ type }) => type === 'swipe' && resolve([stop(), onSwipe()]));
    });
    const written = overHttp
      ? this.post({}).then((answer) => answer.written)
      : this.reader.swipe() && this.reader.written();
    await made;
    return { written };
  }

  /** A USB host gets nothing of a report until it is whole. */
  async firstByte(frame) {
    if (this.hid) return frame;
    expect(await this.take('00')).toBe(frame.slice(0, 2));
    return frame.slice(2);
  }

  /** One more swipe shows that the hosts had nothing else coming, and that no key was used unseen. */
  async expectNothingMore(...others) {
    this.reader.swipe('amex');
    const next = this.owed('amex');
    for (const host of [this.host, ...others]) expect(await this.take(next, host)).toBe(next);
    expect(await this.reader.written()).toBe(true);
  }

  interrupt(how, caller) {
    if (how === 'abort') return caller.abort();
    this.served.reset();
    resetReader(this.twin);
  }
}

/** Makes a swipe, and has the host read its first byte or all of it. Gives what is still to come. */
async function swipeUntil(model, on, overHttp) {
  await model.connect();
  if (on === 'byte') model.reader.addFault(STALL);
  const [{ written }, frame] = [await model.swipe(overHttp), model.owed()];
  if (on === 'byte') return { written, rest: await model.firstByte(frame) };
  expect([await model.take(frame), await written]).toEqual([frame, true]);
  return { written, rest: '' };
}

const answers =
  (on) =>
  async (model, { overHttp }) => {
    const { written, rest } = await swipeUntil(model, on, overHttp);
    const reply = model.hid ? '' : LEVEL_REPLY;
    if (reply) await model.host.write(framed('52 7E'));
    model.release();
    expect([await model.take(rest + reply), await written]).toEqual([rest + reply, true]);
  };

const leaves =
  (on, comesBackAtOnce) =>
  async (model, { overHttp }) => {
    const { written } = await swipeUntil(model, on, overHttp);
    const { gone } = await model.leave();
    if (comesBackAtOnce) model.host = await model.open();
    await gone;
    model.release();
    expect(await written).toBe(on === 'frame');
  };

const joins =
  (on) =>
  async (model, { overHttp }) => {
    await model.connect();
    let opening = null;
    const open = () => (opening = model.open());
    if (on === 'byte') model.reader.addFault(STALL);
    const { written } = await model.swipe(overHttp, on === 'event' ? open : undefined);
    const rest = await model.firstByte(model.owed());
    const second = await (opening ?? open());
    await model.line.afterAdmitting(model.release);
    expect([await model.take(rest), await written]).toEqual([rest, true]);
    await model.expectNothingMore(second);
    await second.close();
    do await model.line.afterAdmitting(() => turns(1));
    while (model.reader.status().hosts > 1);
  };

async function leavesBeforeAnUnplug(model, { overHttp }) {
  model.reader.addFault({ type: 'unplug', at: 40, count: 1 });
  const { written } = await swipeUntil(model, 'byte', overHttp);
  await (await model.leave()).gone;
  model.release();
  expect([await written, model.reader.status().plugged]).toEqual([false, false]);
  model.reader.plugIn();
}

const waitIsEndedBy =
  (how) =>
  async (model, { delay }) => {
    await (await model.leave()).gone;
    const caller = new AbortController();
    const answer = model.post({ waitForHostMs: 60_000 }, caller.signal);
    await turns(1 + delay);
    model.interrupt(how, caller);
    await model.connect();
    expect((await answer).code).toBe(how === 'abort' ? 'DISCONNECTED' : 'REFUSED');
  };

/** The interruption falls before the swipe, within it or after it. Whichever it was, the answer must be true. */
const swipeIsCrossedBy =
  (how, fault) =>
  async (model, { delay }) => {
    await model.connect();
    const [caller, { ksn }] = [new AbortController(), model.reader.status()];
    model.reader.addFault(fault);
    const answer = model.post({}, caller.signal);
    await turns(fault === STALL ? 8 + delay : 1 + delay);
    const frame = model.reader.status().ksn === ksn ? '' : model.owed();
    model.interrupt(how, caller);
    model.release();
    const { sent = false, written = false } = await answer;
    model.reader.clearFaults();
    model.reader.swipe('gift');
    const next = model.owed('gift');
    let received = await model.take(next);
    for (let count = 0; count < frame.length / 2 && !received.endsWith(next); count++)
      received += await model.take('00');
    const part = frame.slice(0, received.length - next.length);
    expect({ sent, written, received }).toEqual({
      sent: !!frame,
      written: sent && part === frame,
      received: part + next,
    });
    if (how === 'abort') expect(part).toBe(frame);
  };

const SPLIT = { type: 'split', size: 100, count: 1 };
const ROUNDS = {
  'answers on a byte': answers('byte'),
  'answers on a frame': answers('frame'),
  'leaves on a byte': leaves('byte', false),
  'leaves on a frame': leaves('frame', false),
  'reconnects on a byte': leaves('byte', true),
  'reconnects on a frame': leaves('frame', true),
  'leaves before an unplug fault': leavesBeforeAnUnplug,
  'comes after an abort': waitIsEndedBy('abort'),
  'comes after a reset': waitIsEndedBy('reset'),
  'reads across an abort': swipeIsCrossedBy('abort', SPLIT),
  'reads across a reset': swipeIsCrossedBy('reset', SPLIT),
  'reads across a reset in a stall': swipeIsCrossedBy('reset', STALL),
};
const SHARED_ROUNDS = { 'is joined on a byte': joins('byte'), "is joined on the swipe's event": joins('event') };

/** Plays every kind of round once, and then random ones up to `rounds`. With `shared`, two hosts can be connected. */
export async function playReactingHosts(rig, { shared, rounds, seed }) {
  const fleet = new Fleet({ createReader: () => rig.reader, openPorts: async () => {} });
  const model = new Model(rig, await fleet.create({}, {}), createApi({ fleet }).app);
  const all = { ...ROUNDS, ...(shared && SHARED_ROUNDS) };
  const names = Object.keys(all);
  const plan = fc.record({ name: fc.constantFrom(...names), overHttp: fc.boolean(), delay: fc.nat(7) });
  const plans = fc.sample(plan, { seed, numRuns: Math.max(rounds, names.length), unbiased: true });
  for (const [index, { name: drawn, ...chances }] of plans.entries()) {
    const name = names[index] ?? drawn;
    // A library swipe is the one that cannot wait for the transport, so each kind starts with that.
    if (index < names.length) chances.overHttp = false;
    try {
      await within(ROUND_LIMIT_MS, async () => {
        await all[name](model, chances);
        await model.connect();
        await model.expectNothingMore();
      });
    } catch (error) {
      error.message = `Round ${index}, where the POS ${name}, with ${JSON.stringify(chances)}: ${error.message}`;
      throw error;
    }
  }
}
