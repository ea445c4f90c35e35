import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { onTestFinished } from 'vitest';
import { createReader } from '../emulator/files/create-reader.ts';

fc.configureGlobal({ seed: 20261220, numRuns: 50 });

export const BDK = '0123456789ABCDEFFEDCBA9876543210';
export const OTHER_BDK = '00112233445566778899AABBCCDDEEFF';
export const VISA = ['%B4111111111111111^TEST/VISA^491210100000000?', ';4111111111111111=491210100000000?', null];
export const VISA_TEXT = `${VISA[0]}\r${VISA[1]}\r`;
/** The four swipes of manual 10.6. */
export const MANUAL = JSON.parse(readFileSync(new URL('manual-swipes.json', import.meta.url), 'utf8'));
export const MANUAL_CARD = { track1: MANUAL.track1, track2: MANUAL.track2, track3: MANUAL.track3 };

export const bytes = (digits) => Buffer.from(digits.replace(/\s/g, ''), 'hex');
export const hex = (data) => Buffer.from(data).toString('hex').toUpperCase();
export const spaced = (data) => hex(data).replace(/..(?!$)/g, '$& ');
export const ascii = (text) => Buffer.from(text, 'latin1');
export const xor = (data) => data.reduce((all, byte) => all ^ byte, 0);
export const sum = (data) => data.reduce((all, byte) => all + byte, 0) & 0xff;

/** The tests' own framing, so that they do not lean on the product's. */
export function framed(body) {
  const start = Buffer.of(2, ...(typeof body === 'string' ? bytes(body) : body), 3);
  return Buffer.of(...start, xor(start));
}

export const dataReply = (body) => spaced(Buffer.of(6, ...framed(body)));
export const envelope = (data) => Buffer.of(2, data.length, data.length >> 8, ...data, xor(data), sum(data), 3);

export function newReader(options = {}) {
  return createReader({ clock: 'manual', seed: 1, ...options });
}

export const swipeText = (options, card = 'visa', motion = undefined) =>
  newReader(options).swipe(card, motion).bytes.toString('latin1');

/** A host on the reader's line. `take` gives what has come since the last time, and `ask` a reply in hex. */
export function attach(reader, traits = {}) {
  const reads = [];
  const connection = reader.connect({ receive: (data) => reads.push(data), ...traits });
  const take = () => Buffer.concat(reads.splice(0));
  const write = (data) => {
    connection.write(data);
    return spaced(take());
  };
  return { connection, reads, take, write, ask: (body) => write(framed(body)) };
}

export function eventsOf(reader) {
  const events = [];
  reader.on((event) => events.push(event));
  return events;
}

export function nextEvent(reader, matches) {
  return new Promise((resolve) => reader.on((event) => matches(event) && resolve(event)));
}

/** The error that the work throws, as one line. */
export function refusal(work) {
  try {
    work();
  } catch (error) {
    return `${error.code}: ${error.reason} | ${error.fix}`;
  }
  throw new Error('Nothing was refused');
}

export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'securemag-test-'));
  // Windows keeps a folder until its files are closed, which a stream does a moment after its end.
  onTestFinished(() => rm(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

export function fileWith(name, contents) {
  const path = join(scratch(), name);
  writeFileSync(path, contents);
  return path;
}

/** One text, as people's editors save it. */
export function savedForms(text) {
  return {
    plain: Buffer.from(text),
    bom: Buffer.from(`\ufeff${text}`),
    crlf: Buffer.from(text.replaceAll('\n', '\r\n')),
    'blank lines and stray spaces': Buffer.from(`\n${text.replaceAll('\n', '  \n\n')}\n`),
    'utf-16le': Buffer.from(`\ufeff${text}`, 'utf16le'),
    'utf-16be': Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    'utf-16le with no mark': Buffer.from(text, 'utf16le'),
    'utf-16be with no mark': Buffer.from(text, 'utf16le').swap16(),
  };
}

/** Published test data that is not ours to ship. Undefined unless SECUREMAG_VECTORS names its folder. */
export function vectors(name) {
  const folder = process.env.SECUREMAG_VECTORS;
  return folder ? JSON.parse(readFileSync(join(folder, name), 'utf8')) : undefined;
}

/** Gathers a stream's data, so that a test can wait for an amount or a pattern. */
export function gather(stream, event = 'data') {
  let held = Buffer.alloc(0);
  let wake = () => {};
  stream.on(event, (chunk) => {
    held = Buffer.concat([held, Buffer.from(chunk)]);
    wake();
  });
  const until = async (enough) => {
    while (!enough(held))
      await new Promise((resolve) => {
        wake = resolve;
      });
  };
  return {
    get held() {
      return held;
    },
    async take(count) {
      await until(({ length }) => length >= count);
      const taken = held.subarray(0, count);
      held = held.subarray(count);
      return taken;
    },
    async match(pattern) {
      await until((data) => pattern.test(data.toString()));
      return pattern.exec(held.toString());
    },
  };
}
