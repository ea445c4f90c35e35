// The delivery model's long run, beside busy processes. `node delivery.mjs [rounds] [busy processes]`
import { spawn, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** Each transport's share of the rounds, and how many readers play at once where a host takes long to open. */
const TRANSPORTS = {
  tcp: [0.4, 4],
  rfc2217: [0.15, 4],
  usbip: [0.05, 20],
  mock: [0.1, 1],
  pty: [0.05, 10],
  'pty as a file': [0.05, 20],
  'a serial device': [0.05, 5],
  "node-hid's HID": [0.075, 1],
  "node-hid's HIDAsync": [0.075, 1],
};
const [rounds = 100_000, busy = 3] = process.argv.slice(2).map(Number);
const cwd = fileURLToPath(new URL('../..', import.meta.url));
const VITEST = 'node_modules/vitest/vitest.mjs run -c test/vitest.config.ts --project quick --testTimeout 3600000';

const children = Array.from({ length: busy }, () => spawn(process.execPath, ['-e', 'for (;;);']));
process.on('exit', () => children.map((child) => child.kill()));

console.log('| Transport | Rounds | Result | Time |\n|---|---|---|---|');
for (const [name, [share, readers]] of Object.entries(TRANSPORTS)) {
  const each = Math.ceil((rounds * share) / readers);
  const file = /device|node-hid/.exec(name)?.[0] ?? 'contract';
  const args = [...VITEST.split(' '), `test/transports/${file}.test.ts`, '-t', `on ${name} holds for hosts that react`];
  const env = { ...process.env, NO_COLOR: '1', SECUREMAG_READERS: readers, SECUREMAG_ROUNDS: each };
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, env, encoding: 'utf8' });
  const passed = status === 0 && /Tests +1 passed/.test(stdout);
  const seconds = Math.round((performance.now() - start) / 1000);
  console.log(`| ${name} | ${each * readers} | ${passed ? 'no fault' : 'FAILED'} | ${seconds} s |`);
  if (passed) continue;
  console.error(stdout, stderr);
  process.exitCode = 1;
}
process.exit();
