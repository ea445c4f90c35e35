import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'securemag-emulator/vitest';
import { expect } from 'vitest';
import { dial, run } from '../command.ts';
import { framed, gather, hex, scratch } from '../support.ts';

test.for([1, 2])('each test gets a fresh reader on its own port (%d)', async (_, { reader, tcp }) => {
  const socket = await dial(tcp.port);
  socket.write(framed('52 49'));
  expect(hex(await gather(socket).take(7))).toBe('0602490104034D');
  reader.send('53 49 01 06');
});

test.extend({ gatewayOptions: { rules: [{ result: 'declined', reason: 'stolen' }] } })(
  'a test gets a gateway with its options',
  async ({ reader, gateway }) => {
    await fetch(gateway.url, { method: 'POST', body: JSON.stringify({ amount: 1, track: `${reader.swipe().bytes}` }) });
    expect(await gateway.nextRequest()).toMatchObject({ reason: 'stolen', card: { last4: '1111' } });
  },
);

test('a failure carries the traffic, and warnings fail only a strict test', async () => {
  const report = join(scratch(), 'report.json');
  const args = [
    '--config',
    'test/testing/vitest.config.ts',
    '--reporter=json',
    '--reporter=default',
    '--outputFile',
    report,
  ];
  const { stderr } = await run(process.execPath, ['node_modules/vitest/vitest.mjs', 'run', ...args]);
  const [{ assertionResults }] = JSON.parse(readFileSync(report, 'utf8')).testResults;
  expect(assertionResults.map(({ status, failureMessages }) => failureMessages[0] ?? status)).toEqual([
    expect.stringMatching(/SecureMag traffic \(seed \d+\).*test {3}→ 02 52 7E 03 2D.*reader → 06 02 7E 01 31 03 4F/s),
    expect.stringMatching(/The mock gateway got 1 request.*bad-request.*It has "trak"/s),
    expect.stringMatching(/arm.*SecureMag traffic/s),
    'passed',
    expect.stringMatching(/its reader is strict.*fault-not-fired.*truncate/s),
    expect.stringMatching(/its reader is strict.*should await.*not sent "arm"/s),
  ]);
  expect(stderr).toMatch(/is doubtful\S*\s+\S*SecureMag fault-not-fired: .*flip/);
});
