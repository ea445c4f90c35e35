import { expect, it } from 'vitest';
import { initialKey, KeyRegisters, transactionKey } from '../../protocol/security/dukpt.ts';
import { nextCounter } from '../../protocol/security/ksn.ts';
import { BDK, bytes } from '../support.ts';

it("gives the host's key for every one of the 1,048,575 counters", () => {
  const ksn = bytes('62994901190000000000');
  const ipek = initialKey(bytes(BDK), ksn);
  const device = new KeyRegisters(ipek, ksn);
  const wrong = [];
  let count = 0;
  for (let counter = 1, previous = 0; counter < 1 << 21; counter++) {
    if (counter.toString(2).replaceAll('0', '').length > 10) continue;
    ksn.writeUIntBE(counter, 7, 3);
    if (nextCounter(previous) !== counter || !device.keyAt(counter).equals(transactionKey(ipek, ksn)))
      wrong.push(counter);
    previous = counter;
    count++;
  }
  expect({ count, wrong }).toEqual({ count: 1_048_575, wrong: [] });
});
