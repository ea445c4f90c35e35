// The ways in which a program's reports reach the fuzzer.

import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { createServer } from 'node:http';
import { clearInterval, setInterval } from 'node:timers';
import { TextDecoder } from 'node:util';
import { attempt } from '../../../protocol/attempt.ts';
import { utf16Order } from '../../../protocol/text.ts';
import { isLoopback } from '../../control/http/guards.ts';
import { unreadable } from '../../files/read.ts';
import { Gateway, type GatewayRequest } from '../../gateway/gateway.ts';
import { listenAsGateway, type MockGateway } from '../../gateway/http/server.ts';
import type { GatewayOptions } from '../../gateway/options.ts';
import { partsOf } from '../../reader/parts.ts';
import type { Reader } from '../../reader/types.ts';
import { systemCode } from '../../system/disk.ts';
import { listenForHttp } from '../../transports/listener.ts';
import { parseReport } from '../pos/judge/output.ts';

const LONGEST_LINE = 64 * 1024;
const LOOK_MS = 2;

export type Hear = (said: string | object) => void;

/** Cuts text into lines. The last one is given when the function is called with no text. */
export function lineSplitter(hear: (line: string) => void): (text?: string) => void {
  let partial = '';
  return (text) => {
    const lines = (partial + (text ?? (partial && '\n'))).split('\n');
    partial = (lines.pop() as string).slice(0, LONGEST_LINE);
    for (const line of lines) hear(line.slice(0, LONGEST_LINE).replace(/\r$/, ''));
  };
}

/** Follows a log file from its present end, also where it is made later, emptied or rotated. */
export function followLog(path: string, hear: Hear): { close(): void } {
  const buffer = Buffer.alloc(LONGEST_LINE);
  const split = lineSplitter(hear);
  let file: { inode: number; offset: number; decoder?: TextDecoder } | undefined;
  const look = (fromEnd: boolean): void => {
    const descriptor = openSync(path, 'r');
    try {
      const { ino, size } = fstatSync(descriptor);
      // Read first, so that a folder is refused at once.
      const start = buffer.subarray(0, readSync(descriptor, buffer, 0, 4, 0));
      if (file?.inode !== ino || size < file.offset) file = { inode: ino, offset: fromEnd ? size : 0 };
      if (size === file.offset || size < 4) return;
      file.decoder ??= new TextDecoder(utf16Order(start) ?? 'utf-8');
      const count = readSync(descriptor, buffer, 0, buffer.length, file.offset);
      file.offset += count;
      split(file.decoder.decode(buffer.subarray(0, count), { stream: true }));
    } finally {
      closeSync(descriptor);
    }
  };
  try {
    look(true);
  } catch (error) {
    if (systemCode(error) !== 'ENOENT') throw unreadable(path, error);
  }
  // A look fails while the file is not there yet, or its writer holds it for the moment.
  const timer = setInterval(() => attempt(() => look(false)), LOOK_MS).unref();
  return { close: () => clearInterval(timer) };
}

/** Takes each report as the JSON body of a POST to any path on loopback. */
export async function acceptPosts(port: number, hear: Hear): Promise<{ url: string; close(): void }> {
  const server = createServer((request, response) => {
    const answer = (status: number, error?: string): void => {
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify({ error }));
    };
    const { host = '', origin } = request.headers;
    const names = [host, ...(origin === undefined ? [] : [origin.replace(/^https?:\/\//, '')])];
    if (!names.every((name) => isLoopback(name.replace(/:\d+$/, ''))))
      return answer(403, 'Reports are taken only from this machine');
    if (origin)
      response.setHeader('access-control-allow-origin', origin).setHeader('access-control-allow-headers', '*');
    if (request.method === 'OPTIONS') return answer(200);
    if (request.method !== 'POST') return answer(405, 'Send each report in a POST');
    let body = '';
    request.setEncoding('utf8').on('data', (text) => {
      body = (body + text).slice(0, LONGEST_LINE + 1);
    });
    request.on('end', () => {
      if (body.length > LONGEST_LINE) return answer(413, `A report is at most ${LONGEST_LINE / 1024} KiB`);
      hear(body);
      if (parseReport(body)) answer(200);
      else answer(400, 'A report is one JSON object');
    });
  });
  const listener = await listenForHttp(server, { port }, 'reports');
  return { url: `http://${listener.host}:${listener.port}/`, close: listener.close };
}

/** Starts a gateway that has the reader's key, and takes each request to it as a report. */
export function watchGateway(given: GatewayOptions | true, reader: Reader, hear: Hear): Promise<MockGateway> {
  const options = given === true ? {} : given;
  const gateway = new Gateway({ bdk: partsOf(reader).options.bdk, cipher: reader.status().cipher, ...options });
  let last: GatewayRequest | undefined;
  gateway.charged.on((request) => {
    const { ksn, tracks, card, reason, detail } = request;
    const isRetry = (last?.result === 'timeout' || last?.result === 'drop') && `${last.tracks}` === `${tracks}`;
    last = request;
    // The fuzzer judges repeats itself, and may take a running POS's reader back to its first key.
    queueMicrotask(() => gateway.forgetKsns());
    if (isRetry) return;
    if (reason === 'bad-request' || tracks.length === 0) hear({ error: `the gateway answered ${reason}. ${detail}` });
    else hear({ track: tracks, pan: card?.pan ?? null, ...(ksn && { ksn }) });
  });
  return listenAsGateway(gateway);
}
