import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createReader, serveTcp } from 'securemag-emulator';
import { swipeFleet } from '../system/fleet.mjs';
import { BIN, PLAIN_ENV, race, row, serving, withServer } from './measure.mjs';

const ECHO = `require('net').createServer({ noDelay: true }, (socket) => socket.on('data', (data) => socket.write(data)))
  .listen(0, '127.0.0.1', function () { console.log(JSON.stringify({ tcp: this.address().port })) })`;
const TRIPS = 2000;
const GET_LEVEL = Buffer.from('02527E032D', 'hex');

async function dial(port) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true });
  await once(socket, 'connect');
  return socket.on('error', () => {});
}

async function inScratch(work) {
  const folder = mkdtempSync(join(tmpdir(), 'securemag-bench-'));
  return work(folder).finally(() => rmSync(folder, { recursive: true, force: true }));
}

export function roundTrip() {
  const trips = (socket) => async () => {
    for (let trip = 0; trip < TRIPS; trip++)
      await new Promise((resolve) => socket.once('data', resolve).write(GET_LEVEL));
  };
  return withServer(serving('--pacing instant'), (ours) =>
    withServer(['-e', ECHO], async (echo) => {
      const sockets = [await dial(ours.tcp), await dial(echo.tcp)];
      const [emulator, bare] = (await race(21, sockets.map(trips))).map((ms) => (1000 * ms) / TRIPS);
      return [
        row(
          "A command's round trip to `serve` on TCP",
          `${emulator.toFixed(0)} µs`,
          `echo server ${bare.toFixed(0)} µs`,
          `${(emulator / bare).toFixed(2)}×`,
          '≤ 2×',
          emulator / bare <= 2,
        ),
      ];
    }),
  );
}

/** The targets are for the archives' Node, which caches compiled code. Node 20 has no such cache. */
export async function startUp() {
  const hasTargets = Number.parseInt(process.versions.node, 10) >= 22;
  const node =
    (...args) =>
    () => {
      if (spawnSync(process.execPath, args, { env: PLAIN_ENV }).status !== 0) throw new Error(`${args} failed`);
    };
  const targets = { 'emit visa': 2.5, 'exec -- true': 3 };
  const commands = Object.keys(targets).map((command) => node(BIN, ...command.split(' ')));
  const [bare, ...times] = await race(31, [node('-e', '0'), ...commands]);
  return Object.entries(targets).map(([command, target], index) =>
    row(
      `\`securemag ${command}\``,
      `${times[index].toFixed(0)} ms`,
      `\`node -e 0\` ${bare.toFixed(0)} ms`,
      `${(times[index] / bare).toFixed(2)}×`,
      hasTargets ? `≤ ${target}×` : '',
      hasTargets ? times[index] / bare <= target : undefined,
    ),
  );
}

export async function pacing() {
  const rows = [];
  for (const baud of [1200, 9600, 115200]) {
    const reader = createReader({ level: 3, pacing: 'real', set: { baud } });
    const server = await serveTcp(reader);
    const [socket] = await Promise.all([dial(server.port), new Promise((resolve) => reader.on(resolve))]);
    // A reader takes no card while it is sending, so one swipe is doubled until it lasts over a second.
    for (let size = 230; size * 10 < baud; size *= 2) reader.addFault({ type: 'duplicate', whole: true });
    const start = performance.now();
    const bytes = reader.swipe().bytes.length;
    for (let left = bytes; left > 0; ) left -= (await once(socket, 'data'))[0].length;
    const [measured, expected] = [performance.now() - start, (10_000 * bytes) / baud];
    const error = (100 * Math.abs(measured - expected)) / expected;
    rows.push(
      row(
        `Pacing at ${baud} baud`,
        `${measured.toFixed(0)} ms`,
        `arithmetic ${expected.toFixed(0)} ms`,
        `${error.toFixed(2)}% off`,
        '≤ 5%',
        error <= 5,
      ),
    );
    await server.close();
  }
  return rows;
}

export function idle() {
  return inScratch((folder) =>
    withServer(serving(`--pty ${folder}/port`), async ({ pid }) => {
      const nanoseconds = () =>
        readdirSync(`/proc/${pid}/task`).reduce(
          (total, task) => total + Number.parseInt(readFileSync(`/proc/${pid}/task/${task}/schedstat`, 'utf8'), 10),
          0,
        );
      // V8 compacts its heap once, some ten seconds after the start.
      await sleep(15_000);
      const before = nanoseconds();
      await sleep(20_000);
      const percent = (100 * (nanoseconds() - before)) / 20e9;
      return [row('An idle `serve` with a pty', `${percent.toFixed(2)}% of a core`, '', '', '< 1%', percent < 1)];
    }),
  );
}

export function fleet() {
  return withServer(serving(''), async ({ pid, http }) => {
    const api = async (route, body) =>
      (
        await fetch(`http://127.0.0.1:${http}/api/${route.slice(5)}`, { method: 'POST', body: JSON.stringify(body) })
      ).json();
    const right = await swipeFleet(api, 1000, 20);
    const megabytes = (/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] * 1024) / 1e6;
    return [
      row(
        '1,000 readers on TCP, 20 swipes each',
        `${megabytes.toFixed(0)} MB at the peak`,
        '',
        `${right} swipes right`,
        '≤ 200 MB',
        megabytes <= 200 && right === 20_000,
      ),
    ];
  });
}
