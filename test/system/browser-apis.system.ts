import { describe, expect, it } from 'vitest';
import { attachWebHid, attachWebSerial } from '../../emulator/index.ts';
import { eventsOf, framed, hex, MANUAL, MANUAL_CARD, newReader, VISA_TEXT } from '../support.ts';
import { browserWith } from './browser-pages.ts';

const { newPage } = browserWith('Playwright');
const ADAPTER = { usbVendorId: 0x0403, usbProductId: 0x6001 };

/** `run` evaluates statements in the page, where `outcome` gives 'ok' or the name of a promise's error. */
async function setUp(attach, readerOptions, options) {
  const reader = newReader(readerOptions);
  const events = eventsOf(reader);
  const page = await newPage((blank) => attach?.(blank, reader, options));
  await page.evaluate(`
    window.outcome = (promise) => promise.then(() => 'ok', ({ name }) => name);
    window.next = (target, type) => new Promise((resolve) => target.addEventListener(type, resolve, { once: true }));
    0`);
  const run = (code) => page.evaluate(`(async () => { ${code} })()`);
  return { reader, page, run, log: () => events.map(({ message }) => message).join('\n') };
}

describe.each([
  ["Chromium's own", undefined],
  ['the stand-in', (page, reader) => attachWebSerial(page, reader).then(() => attachWebHid(page, reader))],
])('%s', (_, attach) => {
  const refused = {
    'serial.requestPort': [
      ...['7', '{ filters: {} }', '{ filters: null }', "{ filters: 'abc' }", '{ filters: [7] }', '{ filters: [{}] }'],
      ...['{ filters: [null] }', '{ filters: [{ usbProductId: 1 }] }', '{ filters: [{ vendorId: 1 }] }'],
      ...['{ filters: [{ usbVendorId: 1n }] }', '{ filters: [{ usbVendorId: 1, bluetoothServiceClassId: 0x1101 }] }'],
      '{ allowedBluetoothServiceClassIds: 0x1101 }',
    ],
    'hid.requestDevice': [
      ...[
        '',
        '{}',
        '{ filters: {} }',
        '{ filters: [{}] }',
        '{ filters: [{ other: 1 }] }',
        '{ filters: [{ usage: 1 }] }',
      ],
      ...['{ filters: [{ productId: 1 }] }', '{ filters: [], exclusionFilters: [] }'],
      ...['{ filters: [], exclusionFilters: [{}] }', '{ filters: [{ vendorId: Symbol() }] }'],
    ],
  };
  const accepted = {
    'serial.requestPort': [
      ...['null', "{ filters: [{ usbVendorId: '0x403', other: 1 }] }", '{ filters: new Set([{ usbVendorId: null }]) }'],
      ...['{ filters: [{ usbVendorId: 70000 }] }', "{ filters: [{ usbVendorId: 'abc' }] }"],
    ],
    'hid.requestDevice': [
      ...["{ filters: [{ vendorId: '2765', other: 1 }] }", '{ filters: new Set([{ usagePage: -1 }]) }'],
      '{ filters: [{ vendorId: 1, productId: 70000 }] }',
    ],
  };

  it('refuses the same requests with a TypeError', async () => {
    const { run } = await setUp(attach, { interface: 'usb-hid' });
    const [seen, expected] = [{}, {}];
    for (const cases of [refused, accepted]) {
      for (const [method, values] of Object.entries(cases)) {
        for (const call of values.map((value) => `navigator.${method}(${value})`)) {
          // A sound request opens a chooser that nobody answers. A refusal comes before a later call's answer.
          seen[call] =
            (await run(`return Promise.race([outcome(${call}), navigator.hid.getDevices()])`)) === 'TypeError';
          expected[call] = cases === refused;
        }
      }
    }
    expect(seen).toEqual(expected);
  });

  it('has the same classes', async () => {
    const { run } = await setUp(attach, { interface: 'usb-hid' });
    const code = `const { serial, hid } = navigator;
      return [serial instanceof Serial, hid instanceof HID, String(serial), serial.onconnect, hid === navigator.hid]`;
    expect(await run(code)).toEqual([true, true, '[object Serial]', null, true]);
  });

  it('calls a handler in the turn that it was set in, and has no keys of its own', async () => {
    const { run } = await setUp(attach, { interface: 'usb-hid' });
    const code = `const { hid } = navigator, heard = [];
      hid.addEventListener('connect', () => heard.push('listener'));
      hid.onconnect = () => heard.push('handler');
      hid.dispatchEvent(new Event('connect'));
      hid.onconnect = undefined;
      hid.dispatchEvent(new Event('connect'));
      return [heard, hid.onconnect, Object.keys(hid)]`;
    expect(await run(code)).toEqual([['listener', 'handler', 'listener'], null, []]);
  });
});

describe('Web Serial', () => {
  const OPEN = `[window.port] = await navigator.serial.getPorts(); await port.open({ baudRate: 9600 });`;

  it("matches filters with the adapter's IDs, and the log says when they do not", async () => {
    const { run, log } = await setUp(attachWebSerial, {}, ADAPTER);
    const ask = (filter) => run(`return outcome(navigator.serial.requestPort({ filters: [${filter}] }))`);
    expect(await ask("{ usbVendorId: '0x403', name: 'FTDI' }")).toBe('ok');
    expect(await ask('{ usbVendorId: 0x403, usbProductId: 0x6001 }')).toBe('ok');
    expect(await ask('{ usbVendorId: 0x403, usbProductId: 0x6015 }')).toBe('NotFoundError');
    expect(log()).toContain('Set the options usbVendorId and usbProductId');
    expect(await run(`${OPEN} return [port.getInfo(), port instanceof SerialPort]`)).toEqual([ADAPTER, true]);
  });

  it.each([
    ['closes the port', 'await port.close()', ['swipe-not-read']],
    ['cancels its stream', 'await port.readable.cancel(); await port.getSignals()', ['swipe-not-read']],
    [
      'reads and then closes',
      'const input = port.readable.getReader(); await input.read(); await input.cancel(); await port.close()',
      [],
    ],
  ])('has the right warnings for a page that %s after a swipe', async (_, code, codes) => {
    const { reader, run } = await setUp(attachWebSerial);
    await run(OPEN);
    reader.swipe();
    // The answer to a call comes after the data that was sent before it.
    await run(`await navigator.serial.getPorts(); ${code}; await navigator.serial.getPorts()`);
    expect(reader.warnings().map((warning) => warning.code)).toEqual(codes);
  });

  it('lists a port that refuse-open keeps from opening', async () => {
    const { reader, run } = await setUp(attachWebSerial);
    reader.addFault({ type: 'refuse-open', count: 1 });
    await expect(run(OPEN)).rejects.toThrow('NetworkError: Failed to open serial port.');
    await run(OPEN);
    expect([reader.status().hosts, reader.warnings()]).toEqual([1, []]);
  });

  it('converts and checks the options of open', async () => {
    const { reader, run } = await setUp(attachWebSerial);
    const wrong = `[undefined, { baudRate: -1 }, { baudRate: 'fast' }, { baudRate: 0 },
      ...[{ dataBits: 6 }, { stopBits: 3 }, { parity: 'NONE' }, { flowControl: 'xon' }, { bufferSize: 0 }, { bufferSize: 2 ** 25 }]
        .map((more) => ({ baudRate: 9600, ...more }))]`;
    const code = `[window.port] = await navigator.serial.getPorts();
      return Promise.all(${wrong}.map((options) => outcome(port.open(options))))`;
    expect(await run(code)).toEqual(Array(10).fill('TypeError'));
    await run(`await port.open({ baudRate: '9600', dataBits: '8', stopBits: 1.5, bufferSize: '16' })`);
    reader.swipe();
    const reads = `const input = port.readable.getReader({ mode: 'byob' });
      const read = async (size) => new TextDecoder().decode((await input.read(new Uint8Array(size))).value);
      return [await read(5), await read(99), await outcome(port.writable.getWriter().write([2]))]`;
    expect(await run(reads)).toEqual([VISA_TEXT.slice(0, 5), VISA_TEXT.slice(5, 21), 'TypeError']);
  });

  it('ends both streams at an unplug with no read pending, and closes', async () => {
    const { reader, run } = await setUp(attachWebSerial);
    await run(
      `${OPEN} window.ends = [port.readable.getReader(), port.writable.getWriter()].map(({ closed }) => outcome(closed))`,
    );
    reader.unplug();
    const code = `return [...await Promise.all(ends), port.readable, port.writable, await outcome(port.getSignals()),
      await outcome(port.close()), await outcome(port.open({ baudRate: 9600 })), port.connected]`;
    const lost = 'NetworkError';
    expect(await run(code)).toEqual([lost, lost, null, null, lost, 'ok', lost, false]);
  });

  it.each([
    ['readable', 'getReader().cancel()'],
    ['writable', 'getWriter().close()'],
    ['writable', 'getWriter().abort()'],
  ])('keeps %s and its lock until %s has resolved', async (side, end) => {
    const { run } = await setUp(attachWebSerial);
    const code = `${OPEN} const old = port.${side}; await port.getSignals(); const ended = old.${end};
      const early = [port.${side} === old, await outcome(port.close())];
      await ended;
      return [...early, port.${side} === old, await outcome(port.close())]`;
    expect(await run(code)).toEqual([true, 'TypeError', false, 'ok']);
  });

  it('reads on after a close that a locked writer refused', async () => {
    const { reader, run } = await setUp(attachWebSerial);
    const code = `${OPEN} port.readable; port.writable.getWriter(); const closed = await outcome(port.close());
      window.read = port.readable.getReader().read(); await port.getSignals(); return closed`;
    expect(await run(code)).toBe('TypeError');
    reader.swipe();
    expect(await run('return new TextDecoder().decode((await read).value)')).toBe(VISA_TEXT);
  });

  it('closes with a write under way, but not after a write of text', async () => {
    const { reader, run } = await setUp(attachWebSerial);
    const write = (chunk) => `${OPEN} const output = port.writable.getWriter(); await output.ready;
      const written = outcome(output.write(${chunk})); output.releaseLock();`;
    expect(await run(`${write('Uint8Array.of(2)')} return outcome(port.close())`)).toBe('ok');
    const code = `${write("'text'")} await written; window.closing = outcome(port.close());
      for (let trip = 0; trip < 3; trip++) await navigator.serial.getPorts();
      return Promise.race([closing, 'pending'])`;
    expect([await run(code), reader.status().hosts]).toEqual(['pending', 1]);
    reader.unplug();
    expect(await run('return closing')).toBe('ok');
  });

  it('checks a call for signals at once, and answers it in a later task', async () => {
    const { reader, run } = await setUp(attachWebSerial);
    const code = `[window.port] = await navigator.serial.getPorts();
      const soon = async (call) => { let seen = 'pending'; outcome(call).then((name) => { seen = name; });
        for (let turn = 0; turn < 20; turn++) await 0; return seen; };
      return [await soon(port.getSignals()), await port.open({ baudRate: 9600 }), await soon(port.setSignals({ break: false }))]`;
    expect(await run(code)).toEqual(['InvalidStateError', undefined, 'pending']);
    await run(`window.gone = next(port, 'disconnect')`);
    reader.unplug();
    const lost = `await gone; return Promise.all([{}, { requestToSend: true }].map((signals) => outcome(port.setSignals(signals))))`;
    expect(await run(lost)).toEqual(['TypeError', 'NetworkError']);
  });

  it("bubbles the port's own event, unless a listener stops it", async () => {
    const { reader, run } = await setUp(attachWebSerial);
    await run(`${OPEN} window.heard = []; window.atPort = next(port, 'connect');
      port.ondisconnect = (event) => event.stopPropagation();
      navigator.serial.onconnect = navigator.serial.ondisconnect = (event) => heard.push(event)`);
    reader.unplug();
    reader.plugIn();
    expect(await run('const event = await atPort; return heard.map((one) => one === event)')).toEqual([true]);
  });

  it('gets the last swipe through a pipe before the error of an unplug', async () => {
    const { reader, run } = await setUp(attachWebSerial);
    await run(`${OPEN} window.text = '';
      const sink = new WritableStream({ write: (part) => { text += part; } });
      window.piped = outcome(port.readable.pipeThrough(new TextDecoderStream()).pipeTo(sink))`);
    reader.swipe();
    reader.unplug();
    expect(await run('return [await piped, text]')).toEqual(['NetworkError', VISA_TEXT]);
  });

  it.each([
    [undefined, [true, 'ok']],
    ['linux', [false, 'NetworkError']],
  ])('with the platform %s, the old port object after a new plugging-in gives %j', async (platform, expected) => {
    const { reader, run } = await setUp(attachWebSerial, {}, { platform });
    await run(`[window.port] = await navigator.serial.getPorts(); window.back = next(navigator.serial, 'connect')`);
    reader.unplug();
    reader.plugIn();
    const code = 'return [(await back).target === port, await outcome(port.open({ baudRate: 9600 }))]';
    expect(await run(code)).toEqual(expected);
  });

  it('ends a read at forget, and opens only after a new request, even past a reload', async () => {
    const { reader, page, run } = await setUp(attachWebSerial);
    const code = `${OPEN} const read = outcome(port.readable.getReader().read()); await port.forget();
      return [await read, await outcome(port.open({ baudRate: 9600 })), await outcome(port.close())]`;
    expect(await run(code)).toEqual(['NetworkError', 'NetworkError', 'InvalidStateError']);
    expect(reader.status().hosts).toBe(0);
    await page.reload();
    expect(await run('return navigator.serial.getPorts()')).toEqual([]);
    await run(`await navigator.serial.requestPort(); ${OPEN}`);
    expect(reader.status().hosts).toBe(1);
  });

  it('lets one frame at a time have the port', async () => {
    const { run } = await setUp(attachWebSerial);
    const code = `${OPEN} const frame = Object.assign(document.createElement('iframe'), { src: location.href });
      await next(document.body.appendChild(frame), 'load');
      const [same] = await frame.contentWindow.navigator.serial.getPorts();
      return [await outcome(same.open({ baudRate: 9600 })), await port.close(), await outcome(same.open({ baudRate: 9600 }))]`;
    expect(await run(code)).toEqual(['NetworkError', undefined, 'ok']);
  });

  it('loses output only when the page leaves 1 MiB unread, and then written is false', async () => {
    const { reader, run, log } = await setUp(attachWebSerial);
    await run(`${OPEN} window.input = port.readable.getReader()`);
    for (let count = 0; count < 12; count++) reader.addFault({ type: 'duplicate', whole: true });
    for (let round = 0; round < 5; round++) {
      const { length } = reader.swipe().bytes;
      await run(
        `for (let left = ${length}; left > 0; ) left -= (await input.read()).value.length; await port.setSignals({ requestToSend: true })`,
      );
      expect(await reader.written()).toBe(true);
    }
    for (let round = 0; round < 5; round++) reader.swipe();
    expect([await reader.written(), log()]).toEqual([false, expect.stringContaining('not reading')]);
  });
});

describe('WebHID', () => {
  const HID = { interface: 'usb-hid', level: 3 };
  const OPEN = `[window.device] = await navigator.hid.getDevices(); await device.open();
    window.bytesOf = (view) => [...new Uint8Array(view.buffer)];`;
  const send = (bytes) => `await device.sendFeatureReport(0, Uint8Array.of(${[...bytes]}));`;

  it('lists a device that refuse-open keeps from opening', async () => {
    const { reader, run } = await setUp(attachWebHid, HID);
    reader.addFault({ type: 'refuse-open', count: 1 });
    await expect(run(OPEN)).rejects.toThrow('NotAllowedError: Failed to open the device.');
    await run(OPEN);
    expect([reader.status().hosts, reader.warnings()]).toEqual([1, []]);
  });
  const RECEIVE = 'await device.receiveFeatureReport(0).then(bytesOf, ({ name }) => name)';
  const ACK = [6, 0, 0, 0, 0, 0, 0, 0];

  it('converts filters and reports, and describes the reports of manual 10.1.2', async () => {
    const { run } = await setUp(attachWebHid, HID);
    const code = `const found = await navigator.hid.requestDevice({ filters: [{ vendorId: '2765', label: 'reader' }] });
      const others = await navigator.hid.requestDevice({ filters: [], exclusionFilters: [{ usagePage: '0xff00' }] });
      ${OPEN}
      return [found.length, others.length, device instanceof HIDDevice, ...await Promise.all([
        device.sendFeatureReport(0, [2, 0x49, 3, 0x48]), device.receiveFeatureReport(), device.receiveFeatureReport(256),
        device.sendFeatureReport('0', new ArrayBuffer(8)), device.receiveFeatureReport(1), device.sendReport(0, new ArrayBuffer(8)),
      ].map(outcome))]`;
    const [wrong, failed] = ['TypeError', 'NotAllowedError'];
    expect(await run(code)).toEqual([1, 0, true, wrong, wrong, wrong, 'ok', failed, failed]);
    const item = (reportCount, isBufferedBytes) => ({ reportCount, isBufferedBytes, reportSize: 8, isArray: false });
    expect(await run('return device.collections')).toMatchObject([
      {
        ...{ usagePage: 0xff00, usage: 1, type: 1 },
        inputReports: [{ items: [item(7, false), item(2, true), { ...item(528, true), usages: [0xff000031] }] }],
        featureReports: [{ items: [{ ...item(8, true), usages: [0xff000020], logicalMaximum: 255 }] }],
      },
    ]);
  });

  it.each([
    [undefined, [ACK, []]],
    ['linux', [ACK, 'NotAllowedError']],
    ['windows', [[], []]],
  ])('with the platform %s, an 11-byte report and two reads give %j', async (platform, expected) => {
    const { run, log } = await setUp(attachWebHid, HID, { platform });
    const code = `${OPEN} ${send(framed('53 D2 05 04 41 42 43 44'))} return [${RECEIVE}, ${RECEIVE}]`;
    expect([await run(code), log()]).toEqual([expected, expect.stringContaining('feature report of 11 bytes')]);
  });

  it('shows a report in 64-byte pieces, and twice', async () => {
    const { reader, run } = await setUp(attachWebHid, HID);
    await run(`${OPEN} window.reports = []; device.oninputreport = ({ data }) => reports.push(bytesOf(data))`);
    reader.addFault({ type: 'split', size: 64, count: 1 });
    reader.swipe(MANUAL_CARD);
    reader.addFault({ type: 'duplicate', whole: true });
    reader.swipe();
    const reports = (await run(`${RECEIVE}; return reports`)).map(hex);
    expect(reports.slice(0, 9)).toEqual(MANUAL.swipes[0].frame.padEnd(1074, '0').match(/.{1,128}/g));
    expect([reports.length, reports[9].length / 2, reports[10]]).toEqual([11, 537, reports[9]]);
  });

  it.each([
    [undefined, [['disconnect', 'connect'], 1, false, 'InvalidStateError']],
    ['linux', [['disconnect'], 0, true, 'NotAllowedError']],
  ])('with the platform %s, a power cycle gives %j', async (platform, expected) => {
    const { reader, run } = await setUp(attachWebHid, HID, { platform });
    await run(
      `${OPEN} window.heard = []; navigator.hid.onconnect = navigator.hid.ondisconnect = ({ type }) => heard.push(type)`,
    );
    reader.powerCycle();
    expect(await run(`return [heard, (await navigator.hid.getDevices()).length, device.opened, ${RECEIVE}]`)).toEqual(
      expected,
    );
    await run(`await device.close(); await navigator.hid.requestDevice({ filters: [] }); ${OPEN}`);
    expect(reader.status().hosts).toBe(1);
  });

  it('keeps a device forgotten until its own frame asks again', async () => {
    const { run } = await setUp(attachWebHid, HID);
    await run(`${OPEN} await device.forget();
      const frame = Object.assign(document.createElement('iframe'), { src: location.href });
      await next(document.body.appendChild(frame), 'load')`);
    const code = `const openAfter = (call) => call.then(() => outcome(device.open()));
      await frames[0].navigator.hid.requestDevice({ filters: [] });
      return [await openAfter(navigator.hid.getDevices()), await openAfter(navigator.hid.requestDevice({ filters: [] }))]`;
    expect(await run(code)).toEqual(['InvalidStateError', 'ok']);
  });

  it('reads the ACK of a change of mode, and then meets the new device', async () => {
    const { run } = await setUp(attachWebHid, { interface: 'usb-hid' });
    const code = `${OPEN} const back = next(navigator.hid, 'connect'); ${send(framed('53 23 01 31'))}
      return [${RECEIVE}, (await back).device.productId]`;
    expect(await run(code)).toEqual([ACK, 0x2020]);
  });
});
