import { test as base } from 'securemag-emulator/vitest';
import { SerialPortMock } from 'serialport';
import { expect } from 'vitest';
import { takePayment } from './serialport-pos.ts';

const test = base.extend({ readerOptions: { level: 4 } });

function pay(reader, path) {
  // The customer swipes as soon as the POS has authenticated.
  reader.on(
    ({ type }) => type === 'state' && reader.status().authentication === 'authenticated' && reader.swipe('visa'),
  );
  return takePayment(new SerialPortMock({ path, baudRate: 9600 }));
}

test('takes a card whose bytes arrive in pieces', async ({ reader, serialPort }) => {
  reader.addFault({ type: 'split', size: 16 });
  expect(await pay(reader, serialPort.path)).toBe('Paid with 4111********1111');
});

test('asks again after a corrupt byte', async ({ reader, serialPort }) => {
  reader.addFault({ type: 'flip', field: 'cipher' });
  expect(await pay(reader, serialPort.path)).toBe('Swipe again');
});
