import { SecureMagClient } from 'securemag-emulator';
import type { SerialPortMock } from 'serialport';

/** A POS that waits for one card, and gives the line for its receipt. It takes a real `SerialPort` as well. */
export async function takePayment(port: SerialPortMock): Promise<string> {
  const client = new SecureMagClient(port);
  try {
    await client.authenticate({ seconds: 120 });
    const { problem, masked } = await client.nextSwipe();
    return problem || !masked[1] ? 'Swipe again' : `Paid with ${masked[1].slice(1, masked[1].indexOf('='))}`;
  } finally {
    client.close();
  }
}
