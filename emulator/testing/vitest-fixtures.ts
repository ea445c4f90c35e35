import type { TestAPI, TestContext } from 'vitest';
import { createReader, mockSerialPort, serveTcp } from '../index.ts';
import type { ReaderOptions } from '../reader/options.ts';
import type { Reader } from '../reader/types.ts';
import type { Listener } from '../transports/listener.ts';
import type { MockSerialPort } from '../transports/mocks/serialport.ts';
import { keepTraffic } from './traffic.ts';

export interface ReaderFixtures {
  /** Change it with `test.extend`. The clock is manual unless it says otherwise. */
  readerOptions: ReaderOptions;
  reader: Reader;
  /** The reader on a free loopback port. */
  tcp: Listener;
  /** The reader behind `SerialPortMock`. */
  serialPort: MockSerialPort;
}

type Using<Name extends keyof ReaderFixtures> = Pick<ReaderFixtures, Name> & Pick<TestContext, 'onTestFailed'>;
type Use<Value> = (value: Value) => Promise<void>;

/**
 * Before vitest 4.1, a fixture keeps the `readerOptions` that it was declared with, whatever a later `extend` says.
 * So there, each `extend` declares all the fixtures again, together.
 */
function extendTogether<Test>(base: TestAPI, fixtures: object): Test {
  const test = base.extend(fixtures);
  return Object.assign(test, { extend: (more: object) => extendTogether(base, { ...fixtures, ...more }) }) as Test;
}

export function withReader(base: TestAPI): TestAPI<ReaderFixtures> {
  const fixtures = {
    readerOptions: {},
    async reader({ readerOptions, onTestFailed }: Using<'readerOptions'>, use: Use<Reader>) {
      const reader = createReader({ clock: 'manual', ...readerOptions });
      const traffic = keepTraffic(reader);
      onTestFailed(({ task }) => {
        const [error] = task.result?.errors ?? [];
        if (!error) return;
        const addition = `\n\n${traffic()}`;
        error.message += addition;
        // vitest prints errors with the same stack as one, which would show a test another test's traffic.
        // Its first releases in the range compare `stackStr`.
        for (const key of ['stack', 'stackStr']) if (typeof error[key] === 'string') error[key] += addition;
      });
      await use(reader);
      reader.close();
    },
    async tcp({ reader }: Using<'reader'>, use: Use<Listener>) {
      const listener = await serveTcp(reader);
      await use(listener);
      await listener.close();
    },
    async serialPort({ reader }: Using<'reader'>, use: Use<MockSerialPort>) {
      const port = mockSerialPort(reader);
      await use(port);
      await port.close();
    },
  };
  return Object.hasOwn(base, 'override') ? base.extend<ReaderFixtures>(fixtures) : extendTogether(base, fixtures);
}
