import { vi } from 'vitest';
import { fuzzHost } from '../../../emulator/fuzz/index.ts';
import { frameSize, hexOf, partsOf, splitter } from './frames.mjs';

/** A POS in this process. `read` makes a report of a frame, and `greet` is run once it is connected. */
export function inProcess(read, { bug = undefined, greet = undefined, idleMs = 1000 } = {}) {
  return {
    start: (reader) => ({ reader, replies: 0 }),
    observe(pos, report) {
      const take = (message) => {
        try {
          if (message[0] === 2) return read(message, pos, report);
        } catch (error) {
          return report({ error });
        }
      };
      const push = splitter((held) => (held[0] === 2 ? frameSize(held) : 1), take, bug, idleMs);
      const pieces = [];
      pos.link = pos.reader.connect({
        receive(chunk, { kind, split }) {
          if (kind === 'swipe') return push(chunk);
          pieces.push(chunk);
          if (!split) pos.onReply?.(Buffer.concat(pieces.splice(0)));
        },
      });
      greet?.(pos);
    },
    stop: (pos) => clearTimeout(pos.timer),
  };
}

export const gateway =
  (change = (report) => report, bug = undefined, sessionBytes = 0) =>
  (frame, pos, report) => {
    const { masked1, masked2, cipher, ksn } = partsOf(frame, bug, sessionBytes);
    report(change({ masked1, masked2, encrypted: hexOf(cipher), ksn: hexOf(ksn), frame: hexOf(frame) }, pos));
  };
export const fuzz = (host, options = {}) => fuzzHost(host, { seed: 1, runs: 100, ...options });
export const quietly = () => vi.spyOn(console, 'warn').mockImplementation(() => {});

/** What a correct POS makes of a swipe in clear: its report, or an error. */
export function parseClear(text) {
  const [, number, name, expiry1] = /^%B([\d ]+)\^([^^]*)\^(\d{4})/.exec(text) ?? [];
  const [, pan2, expiry2] = /^;(\d{12,19})=(\d{4})/m.exec(text) ?? [];
  const pan = number?.replaceAll(' ', '') ?? pan2;
  if (!pan || /^[%;]E\?/m.test(text)) return { error: 'swipe again' };
  return { pan, last4: pan.slice(-4), name: name ?? null, expiry: expiry1 ?? expiry2 };
}

/** A POS at level 1. `handle` gets each whole swipe, and gives what to report for it, if anything. */
export function clearPos(handle = (card) => card) {
  return {
    // Setting 19 makes the reader send %E? for a track that fails.
    reader: { level: 1, set: { 19: '35' } },
    start: (reader) => ({ reader, count: 0 }),
    observe(pos, report, crashed, log) {
      let text = '';
      pos.connect = () => {
        pos.link = pos.reader.connect({
          receive(piece, { split }) {
            text += piece.toString('latin1');
            if (split) return;
            const whole = text;
            text = '';
            const said = handle(parseClear(whole), Object.assign(pos, { text: whole, report, crashed, log }));
            if (said) report(said);
          },
        });
      };
      pos.connect();
    },
    stop: (pos) => clearTimeout(pos.timer),
  };
}

/** The text of the failure, or `passed`. */
export const verdictOn = (host, options = {}) =>
  fuzz(host, { runs: 400, timeoutMs: 300, ...options }).then(
    () => 'passed',
    ({ message }) => message,
  );
