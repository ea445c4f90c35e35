import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import Module from 'node:module';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { prune } from '../../emulator/build/prune.mjs';
import { BIN, run } from '../command.ts';
import { fileWith, scratch } from '../support.ts';

/** Text that only one part of the package holds. */
const PARTS = {
  core: 'Level 3: encrypts bank cards',
  schemas: 'ZodError',
  decoder: 'does not fit KSN',
  transports: 'node:net',
};

async function partsLoadedBy(...args) {
  const spy = fileWith(
    'spy.cjs',
    `process.on('exit', () => {
      const paths = Object.keys(require.cache).filter((path) => path.includes('dist') && path.endsWith('.cjs'));
      const code = paths.map((path) => require('fs').readFileSync(path, 'utf8')).join();
      const loaded = Object.entries(${JSON.stringify(PARTS)}).filter(([, text]) => code.includes(text));
      console.error(loaded.map(([name]) => name).join(' '));
    });`,
  );
  const { status, stderr } = await run(process.execPath, ['--require', spy, ...args]);
  expect(status, stderr).toBe(0);
  return stderr.trim();
}
const program = (code) => ['-e', `const { createReader, decode, serveTcp } = require('securemag-emulator'); ${code}`];

describe('the package loads only what is used', () => {
  it.each([
    ['core', 'a swipe', program("createReader({ level: 3, clock: 'manual' }).swipe('visa')")],
    ['core', 'emit', [BIN, 'emit', 'visa', '--level', '3']],
    ['core', 'a setting', program('createReader({ set: { prePan: 6 } })')],
    ['core decoder', 'decode', program("decode(';1?')")],
    ['core transports', 'a port', program('serveTcp(createReader()).then((port) => port.close())')],
  ])('which is the %s for %s', async (parts, _, args) => expect(await partsLoadedBy(...args)).toBe(parts));

  it('which is the core for a profile', async () =>
    expect(await partsLoadedBy(BIN, 'emit', '--profile', fileWith('store.yaml', 'level: 3'))).toBe('core'));
});

it('names its functions in a stack trace, in the library and in the command', async () => {
  const broken = fileWith('broken.cjs', "require('crypto').createCipheriv = () => { throw new Error('Broken'); };");
  for (const args of [program('createReader({ level: 3 })'), [BIN, 'emit', '--level', '3']]) {
    const { stderr } = await run(process.execPath, ['--require', broken, ...args]);
    expect(stderr).toMatch(/at tdesEncrypt .*at initialKey .*at new EmulatedReader /s);
  }
});

it('does not build once the line that it prunes from a dependency has changed', () =>
  expect(() => prune.transform('import * as z from "zod";', '/node_modules/@hono/zod-openapi/dist/index.mjs')).toThrow(
    /no line .* to prune/,
  ));

it.runIf(Module.enableCompileCache)('keeps its compiled code, and does not run a damaged copy of it', async () => {
  const folder = scratch();
  const emit = () => run(process.execPath, [BIN, 'emit'], { env: { NODE_COMPILE_CACHE: folder } });
  const first = await emit();
  expect(first).toMatchObject({ status: 0, stderr: '' });
  const name = readdirSync(folder, { recursive: true }).find((each) => /emit-core.*cache$/.test(each));
  const [path, saved] = [join(folder, name), readFileSync(join(folder, name))];
  expect(await emit()).toEqual(first);
  expect(readFileSync(path).equals(saved)).toBe(true);

  const damaged = Buffer.from(saved).fill(0xff, saved.length >> 1);
  writeFileSync(path, damaged);
  expect(await emit()).toEqual(first);
  expect(readFileSync(path).equals(damaged)).toBe(false);
});
