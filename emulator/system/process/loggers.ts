import { readlinkSync } from 'node:fs';
import { attempt } from '../attempt.ts';

const streamOf = (pid: number, descriptor: number): string | undefined =>
  attempt(() => readlinkSync(`/proc/${pid}/fd/${descriptor}`));

/**
 * The processes that carry a script's output to ours, as in `exec > >(… | tee log)`. They end by themselves after the
 * last line. Where one process copies a pipe to our output, all that read a pipe count. Only Linux shows this.
 */
export function loggersAmong(pids: number[]): number[] {
  const [input, ...outputs] = [0, 1, 2].map((descriptor) => streamOf(process.pid, descriptor));
  const readers = pids.filter((pid) => streamOf(pid, 0)?.startsWith('pipe:') && streamOf(pid, 0) !== input);
  return readers.some((pid) => outputs.includes(streamOf(pid, 1))) ? readers : [];
}
