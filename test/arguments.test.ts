// Every public function and method is given wrong arguments, one at a time. Each must throw a SecureMagError or warn.
import { PassThrough } from 'node:stream';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import * as fuzz from '../emulator/fuzz/index.ts';
import * as main from '../emulator/index.ts';
import * as machine from '../emulator/machine.ts';
import * as playwright from '../emulator/testing/playwright.ts';
import * as vitest from '../emulator/testing/vitest.ts';
import { newReader } from './support.ts';

let deep = [];
for (let depth = 0; depth < 100_000; depth++) deep = [deep];
/** No argument and no option takes these. */
const NEVER = { 'a symbol': Symbol('wrong'), 'a list nested 100,000 deep': deep };

/** An argument: what makes a right one, and wrong ones by name. */
const argument = (right, wrong = {}) => ({ right, wrong: { ...NEVER, ...wrong } });
const required = (right, wrong = {}) => argument(right, { nothing: undefined, null: null, ...wrong });
const anObject = (right) => required(right, { 'a number': 42, 'an empty map': {} });

let unknownKeys = 0;
/** A map of options with these keys. The unknown key differs each time, since a warning is given only once. */
function options(keys, right = {}, wrong = {}) {
  const each = keys.split(' ').flatMap((key) => Object.entries(NEVER).map(([name, value]) => [key, name, value]));
  return argument(() => right, {
    'a number': 42,
    'a word': 'wrong',
    'an unknown key': { ...right, [`unknown${unknownKeys++}`]: 1 },
    ...Object.fromEntries(each.map(([key, name, value]) => [`${key} as ${name}`, { ...right, [key]: value }])),
    ...wrong,
  });
}

const reader = (name = 'rs232') => anObject(() => newReader({ interface: name }));
const listener = [required(() => 'swipe', { 'an unknown name': 'swiped' }), anObject(() => () => {})];
// With a function in its place, the name of the event may be left out.
delete listener[0].wrong.nothing;
const EMITTER = { on: listener, once: listener, off: listener };
const bytes = required(() => '52 7E', { 'a number': 42, 'a map': {} });
const page = anObject(() => ({ addInitScript() {}, exposeBinding() {}, evaluate() {} }));
const wait = () => options('timeoutMs signal', { timeoutMs: 0 }, { 'a negative time': { timeoutMs: -1 } });
const listen = () => options('port host', { port: 0 }, { 'a port out of range': { port: 65_536 } });
const authentication = () =>
  options('bdk ipek ksn sessionId seconds', {}, { minutes: { seconds: '2m' }, 'a negative time': { seconds: -5 } });
const PARSING = 'bdk ipek ksn keyVariant interface layout scanSet capsLock';
const READER = 'interface level format cipher firmware bdk ipek ksn serial set seed clock pacing head strict unique';
const CARD = 'track1 track2 track3 bits1 jis pan name expiry serviceCode damage';
const card = options(CARD, { pan: '4111111111111111' });
const swipeOptions = () => options('direction speed damage', {}, { 'deep damage': { damage: { type: deep } } });

/** What takes no arguments has an empty list. What is not ours to check has the reason. */
const ENTRIES = {
  main: {
    createReader: [options(`${READER} state profile`)],
    decode: [required(() => ';1?', { 'a number': 42 }), options(PARSING, {}, { 'a language': { layout: 'german' } })],
    SecureMagClient: [anObject(() => new PassThrough()), options(`${PARSING} timeoutMs idleMs mac`)],
    SecureMagError: 'Only the emulator makes one.',
    typeSwipe: [page, reader('usb-keyboard'), card, options('hostLayout direction speed damage')],
    mockNodeHid: [reader('usb-hid'), options('platform')],
    mockSerialPort: [reader(), options('path usbVendorId usbProductId')],
    attachWebHid: [page, reader('usb-hid'), options('platform')],
    attachWebSerial: [page, reader(), options('platform usbVendorId usbProductId')],
    runScenarios: [required(() => 'scenarios', { 'a number': 42, 'a map': {} })],
    serveControlApi: [options('port host token', { port: 0 })],
    serveGateway: [options('port host bdk cipher keyVariant fields replies rules')],
    serveDesktop: [reader('usb-keyboard')],
    servePty: [reader(), options('path')],
    serveRfc2217: [reader(), listen()],
    serveTcp: [reader(), listen()],
    serveUsbIp: [reader('usb-hid'), listen()],
  },
  fuzz: {
    bankCards: [],
    cards: [],
    damage: [],
    chunkings: [],
    faults: [],
    ksns: [],
    malformedFrames: [],
    commandSequences: [options('interface')],
    settings: [options('interface')],
    swipes: [options(READER), argument(() => undefined, { 'a card': { pan: '4111111111111111' }, null: null })],
    listCases: [],
    fuzzHost: [anObject(() => fuzz.programHost({ exec: 'true' })), options('reader seed runs jobs')],
    programHost: [options('exec tcp pty typed log post onListening', { exec: 'true' }, { nothing: undefined })],
    pageHost: [
      anObject(() => ({ goto() {}, on() {} })),
      options('via open observe', { via: 'keyboard', open() {}, observe() {} }, { nothing: undefined }),
    ],
  },
  machine: { readerMachine: 'It is an xstate machine.', snapshotOf: [reader()] },
  vitest: { test: "It is vitest's own." },
  playwright: { test: "It is Playwright's own." },
};

const METHODS = {
  reader: {
    ...EMITTER,
    swipe: [card, swipeOptions()],
    play: [bytes],
    written: [],
    hostConnected: [options('timeoutMs', { timeoutMs: 0 })],
    until: [required(() => 'disconnected', { 'an unknown state': 'redy' }), wait()],
    expectSent: [required(() => 'arm', { 'a number': 42, 'an unknown name': ['armm'] }), wait()],
    commands: [],
    warnings: [],
    traffic: [],
    connect: [anObject(() => ({ receive() {} }))],
    send: [bytes],
    authenticate: [authentication()],
    status: [],
    advanceClock: [required(() => 1, { 'a negative time': -1, 'a word': 'soon' })],
    addFault: [options('type at field bit count after probability command on keepChecks', { type: 'flip' })],
    faults: [],
    clearFaults: [],
    setLocks: [options('capsLock numLock')],
    powerCycle: [],
    unplug: [],
    plugIn: [],
    close: [],
  },
  connection: { write: [required(() => Buffer.of(0), { 'a number': 42 })], close: [] },
  client: {
    ...EMITTER,
    send: [bytes],
    version: [],
    level: [],
    ksn: [],
    status: [],
    get: [required(() => 'prePan', { 'an unknown name': 'prePen' })],
    set: [options('prePan', { prePan: 4 }, { nothing: undefined })],
    injectKeys: [options('bdk ipek ksn')],
    enableEncryption: [argument(() => 'aes', { 'an unknown cipher': 'rot13', null: null })],
    authenticate: [authentication()],
    deactivate: [options('advanceKsn')],
    arm: [],
    disarm: [],
    readBuffer: [],
    nextSwipe: [options('timeoutMs', { timeoutMs: 0 })],
    swipes: [argument(() => undefined)],
    close: [],
  },
  gateway: {
    requests: [],
    nextRequest: [wait()],
    addRule: [options('amount pan result reason count delayMs', { result: 'declined' }, { nothing: undefined })],
    close: [],
  },
};

function connectedClient() {
  const stream = new PassThrough();
  const connection = newReader({ level: 3 }).connect({ receive: (data) => stream.push(data) });
  return new main.SecureMagClient(Object.assign(stream, { write: (data) => connection.write(data) }));
}

const OWNERS = {
  reader: () => newReader({ level: 3 }),
  connection: () => newReader().connect({ receive() {} }),
  client: connectedClient,
  gateway: () => main.serveGateway(),
};
/** Codes that a call can get with right arguments too, so that they do not show a check. */
const NOT_A_CHECK = ['TIMEOUT', 'NOT_SENT', 'REFUSED', 'UNAVAILABLE', 'INTERNAL'];

/** Gives a line for each wrong argument that was taken in silence, or that got an error of another kind. */
async function unchecked(parameters, call) {
  const warned = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warned.mockRestore());
  const found = [];
  for (const [position, { wrong }] of parameters.entries()) {
    for (const [name, value] of Object.entries(wrong)) {
      warned.mockClear();
      let outcome = 'was taken';
      try {
        const result = await call(parameters.map(({ right }, index) => (index === position ? value : right())));
        await result?.close?.();
      } catch (error) {
        const checked = error instanceof main.SecureMagError && !NOT_A_CHECK.includes(error.code) && error.fix;
        outcome = checked ? undefined : `gave ${error}`.slice(0, 120);
      }
      if (outcome && warned.mock.calls.length === 0) found.push(`argument ${position + 1}, ${name}: ${outcome}`);
    }
  }
  return found;
}

const withArguments = (table) => Object.entries(table).filter(([, list]) => Array.isArray(list) && list.length > 0);
const withNone = (table) => Object.keys(table).filter((name) => table[name].length === 0);

describe.each(Object.entries({ main, fuzz, machine, vitest, playwright }))('the entry %s', (entry, exports) => {
  const table = ENTRIES[entry];

  it('has all its exports in the table', () => {
    expect(Object.keys(table).sort()).toEqual(Object.keys(exports).sort());
    expect(withNone(table).filter((name) => exports[name].length > 0)).toEqual([]);
  });

  for (const [name, parameters] of withArguments(table)) {
    it(`checks the arguments of ${name}`, async () => {
      const call = (given) => (/^[A-Z]/.test(name) ? new exports[name](...given) : exports[name](...given));
      expect(await unchecked(parameters, call)).toEqual([]);
    });
  }
});

function methodsOf(object) {
  if (object === Object.prototype) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(object)).filter(([, { value }]) => value?.call);
  return [...own.map(([name]) => name), ...methodsOf(Object.getPrototypeOf(object))];
}
const PROTECTED = ['constructor', 'subscribe', 'removeListener'];

describe.each(Object.entries(METHODS))('a %s', (owner, table) => {
  const using = async (work) => {
    const object = await OWNERS[owner]();
    try {
      await work(object);
    } finally {
      await object.close();
    }
  };

  // A connection is one of the line's links, whose other methods are not in its type.
  it.skipIf(owner === 'connection')('has all its methods in the table', () =>
    using((object) => {
      const methods = new Set(methodsOf(object).filter((name) => !PROTECTED.includes(name)));
      expect(Object.keys(table).sort()).toEqual([...methods].sort());
      expect(withNone(table).filter((name) => object[name].length > 0)).toEqual([]);
    }),
  );

  it.each(withArguments(table))('checks the arguments of %s', async (name, parameters) => {
    expect(await unchecked(parameters, (given) => using((object) => object[name](...given)))).toEqual([]);
  });
});
