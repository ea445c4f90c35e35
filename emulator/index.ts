// Everything here is a promise to users. docs/reference/api.md lists it, and a test keeps the two in step.

// It takes the real timers, which it must do before a test can fake them.
import './system/wall-clock.ts';

export type { CardData, Damage } from '../protocol/card/card.ts';
export { type ErrorCode, SecureMagError } from '../protocol/errors.ts';
export type {
  Decoded,
  DecodedCard,
  DecodedMessage,
  DecodedSwipe,
  Field,
  Problem,
  Warning,
} from '../protocol/parse/decoded.ts';
export { type ClientOptions, SecureMagClient } from './client/client.ts';
export type { ControlOptions } from './control/http/server.ts';
export { decode } from './decoder/decode.ts';
export type { DecodeOptions } from './decoder/options.ts';
export type { Fault } from './faults/fault-options.ts';
export { createReader } from './files/create-reader.ts';
export type { GatewayRequest } from './gateway/gateway.ts';
export type { MockGateway } from './gateway/http/server.ts';
export type { GatewayOptions, GatewayRule } from './gateway/options.ts';
export type { SentCommand } from './journal/commands.ts';
export type { ExpectedCommand } from './journal/expected.ts';
export type { ReaderWarning } from './journal/warnings.ts';
export type { Connection, Host } from './line/host.ts';
export type { SwipeOptions } from './reader/cards.ts';
export type { ReaderEvent } from './reader/events.ts';
export type { ReaderOptions } from './reader/options.ts';
export type { ReaderStatus } from './reader/status.ts';
export type { KeyStroke, SwipeResult } from './reader/swipe-result.ts';
export type { Reader, UntilState } from './reader/types.ts';
export type { ScenarioResult } from './scenario/run.ts';
export type { DesktopHost } from './transports/keyboard/desktop/serve-desktop.ts';
export { type TypeOptions, typeSwipe } from './transports/keyboard/type-swipe.ts';
export type { Listener } from './transports/listener.ts';
export { type MockNodeHid, mockNodeHid } from './transports/mocks/node-hid/module.ts';
export { type MockSerialPort, mockSerialPort } from './transports/mocks/serialport.ts';
export type { ListenOptions } from './transports/options.ts';
export type { Pty } from './transports/pty/pty.ts';
export type { UsbIpServer } from './transports/usbip/server.ts';

/** Loads a function at its first call. Every test file pays for this import, and few of them need a server. */
function lazy<Work extends (...args: never[]) => Promise<unknown>>(load: () => Promise<Work>): Work {
  return (async (...args) => (await load())(...args)) as Work;
}

export const attachWebHid = lazy(async () => (await import('./transports/browser/webhid.ts')).attachWebHid);
export const attachWebSerial = lazy(async () => (await import('./transports/browser/web-serial.ts')).attachWebSerial);
export const runScenarios = lazy(async () => (await import('./scenario/run-files.ts')).runScenarios);
export const serveControlApi = lazy(async () => (await import('./control/http/server.ts')).serveControlApi);
export const serveGateway = lazy(async () => (await import('./gateway/http/server.ts')).serveGateway);
export const serveDesktop = lazy(
  async () => (await import('./transports/keyboard/desktop/serve-desktop.ts')).serveDesktop,
);
export const servePty = lazy(async () => (await import('./transports/pty/pty.ts')).servePty);
export const serveRfc2217 = lazy(async () => (await import('./transports/rfc2217/server.ts')).serveRfc2217);
export const serveTcp = lazy(async () => (await import('./transports/tcp.ts')).serveTcp);
export const serveUsbIp = lazy(async () => (await import('./transports/usbip/server.ts')).serveUsbIp);
