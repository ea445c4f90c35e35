import { describe, expect, it } from 'vitest';
import { runScenarios } from '../../emulator/scenario/run-files.ts';
import { dial, securemag, serve } from '../command.ts';
import { bytes, fileWith, framed, gather, hex, MANUAL, spaced, VISA_TEXT } from '../support.ts';

const [first, , third] = MANUAL.swipes.map(({ frame }) => frame);

describe('securemag play', () => {
  it('sends each swipe of a log to the POS, byte for byte, and uses no key', async () => {
    const { http, tcp, api } = await serve('--level 3 --pacing instant');
    const log = `09:00:01 RX ${spaced(bytes(first))}\r\n09:00:02 approved\r\n09:00:03 RX ${spaced(bytes(third))}\r\n`;
    const received = gather(await dial(tcp));
    const played = await securemag(['play', fileWith('pos.log', log), '--when', 'ready', '--http', String(http)]);
    expect(played).toMatchObject({ status: 0, stderr: '' });
    expect(hex(await received.take((first + third).length / 2))).toBe(first + third);
    expect((await securemag(['play', 'FF 00', '--http', String(http)])).status).toBe(0);
    expect(hex(await received.take(2))).toBe('FF00');
    expect((await api('GET readers/default')).ksn).toBe('62994901190000000001');
  });

  it.each([
    ['that the log cut', `rx ${first.slice(0, 110)}...\n`, /not played.*cut the data short/, false],
    ['that was logged as text', bytes(first).toString('utf8'), /not played.*read as text/, false],
    ['that ends early', `rx ${first.slice(0, 400)}\n`, /may not be what the reader sent/, true],
    ['with bytes missing inside', `rx ${first.slice(0, 400)}${first.slice(464)}\n`, /may not be/, true],
  ])('fails for a frame %s', async (_, log, stderr, isSent) => {
    const { http, api } = await serve('--level 3 --pacing instant');
    const played = await securemag(['play', fileWith('pos.log', log), '--http', String(http)]);
    expect(played).toMatchObject({ status: 1, stderr: expect.stringMatching(stderr) });
    expect((await api('GET readers/default/events?type=swipe')).events).toHaveLength(Number(isSent));
  });

  it('does not play the name of a file that is missing', async () => {
    expect(await securemag('play stroe.log --http 0')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('"stroe.log" is neither a file nor a swipe'),
    });
  });
});

it('the step play takes hex or typed text, with faults', async () => {
  const steps = [
    { play: first },
    { expect: first },
    { play: { data: VISA_TEXT, when: 'ready' } },
    { expect: { text: VISA_TEXT, result: { sent: true } } },
    { fault: { type: 'truncate', at: 2 } },
    { play: first },
    { expect: '02 7D' },
  ];
  expect(await runScenarios(fileWith('a.json', JSON.stringify({ steps })))).toMatchObject([{ failures: [] }]);
});

describe('the faults that answer for the reader', () => {
  it('work in flags and routes, and a recording of them replays', async () => {
    const record = fileWith('run.yaml', '');
    const flags = ['--fault', 'reply,bytes=16,after=1,count=1', '--pacing', 'instant', '--record', record];
    const { http, tcp, api, child, ended } = await serve([...flags, '--exit-with-stdin']);
    const socket = await dial(tcp);
    const received = gather(socket);
    await api('POST readers/default/faults', { type: 'ignore', command: '53 49' });
    socket.write(Buffer.concat(['49', '49', '53 49 01 06', '52 49'].map(framed)));
    expect(hex(await received.take(10))).toBe(`061606${hex(Buffer.of(6, ...framed('49 01 04')))}`);
    expect((await securemag(`fault flip --keep-checks --after 2 --json --http ${http}`)).stdout).toContain(
      '"keepChecks":true',
    );
    child.stdin.end();
    await ended;
    expect(await runScenarios(record)).toMatchObject([{ failures: [] }]);
  });

  it('work in a scenario', async () => {
    const text = `steps:
      - fault: hang
      - command: level
      - expect: silence
      - power: cycle
      - fault: { type: reply, bytes: 16 }
      - command: level
      - expect: 16`;
    expect(await runScenarios(fileWith('a.yaml', text))).toMatchObject([{ failures: [], warnings: [] }]);
  });

  it('name the parameter that one lacks, at its line', async () => {
    await expect(runScenarios(fileWith('a.yaml', 'steps:\n- wait: 1s\n- fault: slow-host'))).rejects.toThrow(
      /:3: .*ms/,
    );
  });
});
