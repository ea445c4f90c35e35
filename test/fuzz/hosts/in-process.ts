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
      pos.link = pos.reader.connect({
        receive: (chunk, { kind }) => (kind === 'swipe' ? push(chunk) : pos.onReply?.(chunk)),
      });
      greet?.(pos);
    },
    stop: (pos) => clearTimeout(pos.timer),
  };
}

export const gateway =
  (change = (report) => report, bug = undefined) =>
  (frame, pos, report) => {
    const { masked1, masked2, cipher, ksn } = partsOf(frame, bug);
    report(change({ masked1, masked2, encrypted: hexOf(cipher), ksn: hexOf(ksn), frame: hexOf(frame) }, pos));
  };
export const fuzz = (host, options = {}) => fuzzHost(host, { seed: 1, runs: 100, ...options });
export const quietly = () => vi.spyOn(console, 'warn').mockImplementation(() => {});
