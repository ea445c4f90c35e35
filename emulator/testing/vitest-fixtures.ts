import type { TestAPI, TestContext } from 'vitest';
import type { MockGateway } from '../gateway/http/server.ts';
import type { GatewayOptions } from '../gateway/options.ts';
import { gatewayTraffic } from '../gateway/traffic.ts';
import { createReader, mockSerialPort, serveGateway, serveTcp } from '../index.ts';
import type { ReaderOptions } from '../reader/options.ts';
import type { Reader } from '../reader/types.ts';
import type { Listener } from '../transports/listener.ts';
import type { MockSerialPort } from '../transports/mocks/serialport.ts';
import { closeWithWarnings, reportWarnings } from './verdict.ts';

export interface ReaderFixtures {
  /** Change it with `test.extend`. The clock is manual unless it says otherwise. */
  readerOptions: ReaderOptions;
  reader: Reader;
  /** The reader on a free loopback port. */
  tcp: Listener;
  /** The reader behind `SerialPortMock`. */
  serialPort: MockSerialPort;
  /** Change it with `test.extend`. */
  gatewayOptions: GatewayOptions;
  /** A mock payment gateway on a free loopback port. */
  gateway: MockGateway;
}

type Using<Name extends keyof ReaderFixtures> = Pick<ReaderFixtures, Name> & Pick<TestContext, 'onTestFailed' | 'task'>;
type Use<Value> = (value: Value) => Promise<void>;

/**
 * Before vitest 4.1, a fixture keeps the `readerOptions` that it was declared with, whatever a later `extend` says.
 * So there, each `extend` declares all the fixtures again, together.
 */
function extendTogether<Test>(base: TestAPI, fixtures: object): Test {
  const test = base.extend(fixtures);
  return Object.assign(test, { extend: (more: object) => extendTogether(base, { ...fixtures, ...more }) }) as Test;
}

function addToFailure({ task }: TestContext, text: string): void {
  const [error] = task.result?.errors ?? [];
  if (!error) return;
  error.message += `\n\n${text}`;
  // vitest prints errors with the same stack as one, which would show a test another test's traffic.
  // Its first releases in the range compare `stackStr`.
  for (const key of ['stack', 'stackStr']) if (typeof error[key] === 'string') error[key] += `\n\n${text}`;
}

async function useAndClose<Value extends { close(): Promise<void> }>(value: Value, use: Use<Value>): Promise<void> {
  await use(value);
  await value.close();
}

export function withReader(base: TestAPI): TestAPI<ReaderFixtures> {
  const fixtures = {
    readerOptions: {},
    async reader({ readerOptions, onTestFailed, task }: Using<'readerOptions'>, use: Use<Reader>) {
      const reader = createReader({ clock: 'manual', ...readerOptions });
      onTestFailed((context) => addToFailure(context, reader.traffic()));
      await use(reader);
      const warnings = await closeWithWarnings(reader);
      // A failed test has them in its traffic.
      if (task.result?.state !== 'fail') reportWarnings(reader, warnings);
    },
    gatewayOptions: {},
    async gateway({ gatewayOptions, onTestFailed }: Using<'gatewayOptions'>, use: Use<MockGateway>) {
      const gateway = await serveGateway(gatewayOptions);
      onTestFailed((context) => addToFailure(context, gatewayTraffic(gateway.requests())));
      await useAndClose(gateway, use);
    },
    tcp: async ({ reader }: Using<'reader'>, use: Use<Listener>) => useAndClose(await serveTcp(reader), use),
    serialPort: ({ reader }: Using<'reader'>, use: Use<MockSerialPort>) => useAndClose(mockSerialPort(reader), use),
  };
  return Object.hasOwn(base, 'override') ? base.extend<ReaderFixtures>(fixtures) : extendTogether(base, fixtures);
}
