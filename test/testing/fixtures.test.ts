import { test } from 'securemag-emulator/vitest';
import { expect } from 'vitest';
import { dial, run } from '../command.ts';
import { framed, gather, hex } from '../support.ts';

test.for([1, 2])('each test gets a fresh reader on its own port (%d)', async (_, { reader, tcp }) => {
  const socket = await dial(tcp.port);
  socket.write(framed('52 49'));
  expect(hex(await gather(socket).take(7))).toBe('0602490104034D');
  reader.send('53 49 01 06');
});

test("a failure carries the reader's traffic", async () => {
  const { stdout, stderr } = await run('npx', ['vitest', 'run', '--config', 'test/testing/vitest.config.ts']);
  expect(stdout + stderr).toMatch(
    /SecureMag traffic \(seed \d+\).*host {3}→ 02 52 7E 03 2D.*reader → 06 02 7E 01 31 03 4F/s,
  );
});
