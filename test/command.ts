import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { gather } from './support.ts';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));
export const BIN = `${ROOT}dist/bin/securemag.cjs`;

/** Starts a program, and ends it with the test. */
export function start(program, args, { env = {}, ...options } = {}) {
  const child = spawn(program, args, { cwd: ROOT, env: { ...process.env, ...env }, ...options });
  const ended = once(child, 'close').then(([status]) => status);
  onTestFinished(async () => {
    child.kill();
    await ended;
  });
  return { child, ended, stdout: gather(child.stdout), stderr: gather(child.stderr) };
}

export async function run(program, args, { input = '', ...options } = {}) {
  const { child, ended, stdout, stderr } = start(program, args, options);
  child.stdin.on('error', () => {}).end(input);
  return { status: await ended, stdout: stdout.held.toString(), raw: stdout.held, stderr: stderr.held.toString() };
}

const words = (args) => (typeof args === 'string' ? args.split(' ') : args);
export const securemag = (args, options) => run(process.execPath, [BIN, ...words(args)], options);

/** `securemag serve` on free ports. */
export async function serve(args = [], options = {}) {
  const server = start(
    process.execPath,
    [BIN, 'serve', '--json', '--tcp', '0', '--http', '0', ...words(args)],
    options,
  );
  const failed = server.ended.then(() => [JSON.stringify({ failure: server.stderr.held.toString() })]);
  const ports = JSON.parse((await Promise.race([server.stdout.match(/.*\n/), failed]))[0]);
  if (ports.failure !== undefined) throw new Error(ports.failure);
  return { ...server, ...ports, api: apiAt(ports.http) };
}

export function apiAt(port, headers = {}) {
  return async (route, body) => {
    const [method, path] = route.split(' ');
    const response = await fetch(`http://127.0.0.1:${port}/api/${path}`, {
      method,
      headers,
      body: typeof body === 'object' ? JSON.stringify(body) : body,
    });
    return Object.defineProperty(await response.json(), 'status', { value: response.status });
  };
}

export async function dial(port) {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => socket.destroy());
  await once(socket, 'connect');
  return socket;
}

export function closing(resource) {
  onTestFinished(() => resource.close());
  return resource;
}

export const closed = (stream) => new Promise((resolve) => stream.once('close', resolve).resume());
