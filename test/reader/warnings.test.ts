import { PassThrough } from 'node:stream';
import { expect, it, onTestFinished, vi } from 'vitest';
import { commandSequences, programHost, settings } from '../../emulator/fuzz/index.ts';
import * as securemag from '../../emulator/index.ts';
import { closing } from '../command.ts';
import { newReader, OTHER_BDK } from '../support.ts';

async function warningsOf(work) {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  await work();
  return spy.mock.calls.map(([message]) => message);
}
const page = () => ({ exposeFunction() {}, evaluate() {}, on() {}, addInitScript() {} });
const serve = (server) => async (reader) => closing(await server(reader, { prot: 0 }));
async function withClient(reader, work) {
  const { path, binding } = closing(securemag.mockSerialPort(reader));
  const { SerialPortStream } = await import('@serialport/stream');
  const client = new securemag.SecureMagClient(new SerialPortStream({ path, binding, baudRate: 9600 }));
  await reader.hostConnected();
  await work(client);
}

it.each([
  ['decode', 'bdk', (reader) => securemag.decode(reader.swipe().bytes, { bkd: OTHER_BDK })],
  ['SecureMagClient', 'timeoutMs', () => new securemag.SecureMagClient(new PassThrough(), { timeout: 1 })],
  ['serveTcp', 'port', serve(securemag.serveTcp)],
  ['serveRfc2217', 'port', serve(securemag.serveRfc2217)],
  ['serveUsbIp', 'port', () => serve(securemag.serveUsbIp)(newReader({ interface: 'usb-hid' }))],
  ['serveControlApi', 'token', async () => closing(await securemag.serveControlApi({ tokn: 'a' }))],
  ['mockSerialPort', 'path', (reader) => closing(securemag.mockSerialPort(reader, { pth: 'COM1' }))],
  ['authenticate', 'seconds', (reader) => reader.authenticate({ second: 120 })],
  ['setLocks', 'capsLock', (reader) => reader.setLocks({ caps: true })],
  ['hostConnected', 'timeoutMs', (reader) => reader.connect({ receive() {} }) && reader.hostConnected({ timeout: 1 })],
  ['injectKeys', 'ksn', (reader) => withClient(reader, (client) => client.injectKeys({ kns: '' }))],
  ['commandSequences', 'interface', () => commandSequences({ interfase: 'ps2' })],
  ['settings', 'interface', () => settings({ interfase: 'ps2' })],
  ['programHost', 'typed', () => programHost({ exec: 'true', typd: true })],
])('%s goes on past an unknown option, and suggests %s', async (caller, meant, call) => {
  const warnings = await warningsOf(() => call(newReader({ level: 3 })));
  expect(warnings).toEqual([expect.stringMatching(`${caller}.* has no option .*Did you mean "${meant}"`)]);
});

it.each([
  ['level', () => securemag.createReader({ levle: 3 })],
  ['speed', () => newReader().swipe('visa', { sped: 3 })],
  ['platform', () => securemag.mockNodeHid(newReader({ interface: 'usb-hid' }), { platfrom: 'linux' })],
  ['usbVendorId', () => securemag.attachWebSerial(page(), newReader(), { vendorId: 1 })],
])('a function that has always refused an unknown option has %s in its message', (meant, call) =>
  expect(async () => call()).rejects.toThrow(`Did you mean "${meant}"?`),
);

it.each([
  ['addFault', { type: 'flip' }, { count: 1 }],
  ['play', '%B1?', { when: 'armed' }],
  ['written', { timeoutMs: 5 }],
  ['clearFaults', 'flip'],
  ['unplug', { ms: 100 }],
])('reader.%s warns of an argument that it ignores', async (name, ...given) => {
  expect(await warningsOf(() => newReader()[name](...given))).toEqual([
    expect.stringContaining(`reader.${name} takes`),
  ]);
});

it('says what a wait was for when the reader is closed before it ends', async () => {
  const reader = newReader();
  const forgotten = reader.expectSent('arm');
  reader.close();
  await expect(forgotten).rejects.toThrow(/closed during a wait. The POS has not sent "arm".*lack an await/s);
});

it('warns that mockNodeHid has no use for the IDs of an adapter', async () => {
  const options = { usbVendorId: 0x0403, usbProductId: 0x6001 };
  const warnings = await warningsOf(() => securemag.mockNodeHid(newReader({ interface: 'usb-hid' }), options));
  expect(warnings).toEqual(Object.keys(options).map((key) => expect.stringContaining(`no option "${key}"`)));
});

it.each([
  [{ level: 3, set: { forceEncryption: 7 } }, [expect.stringContaining('Set the format option to enhanced')]],
  [{ set: { dataEditing: 'match' } }, [expect.stringContaining('Set the firmware option to 5.28')]],
  [{ format: 'enhanced', firmware: '5.28', set: { forceEncryption: 7, dataEditing: 'match' } }, []],
])('says whether a setting of %j can have no effect', async (options, expected) =>
  expect(await warningsOf(() => newReader(options))).toEqual(expected),
);
