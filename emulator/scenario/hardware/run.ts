import type { Duplex } from 'node:stream';
import { type Scenario, unrolled } from '../../files/formats/scenario.ts';
import { checksReader, concernsOutput } from '../expectations.ts';
import { playAll, type ScenarioResult } from '../run.ts';
import { type ScenarioTarget, Unread } from '../target.ts';

const REPLY_MS = 2000;
/** Longer than the gap between bytes at any baud rate, and than a USB adapter's latency. */
const QUIET_MS = 150;
const SWIPE_MS = 60_000;

export interface Prompts {
  tell(text: string): void;
  /** Tells, and waits for Enter. */
  confirm(text: string): Promise<void>;
}

const POWER_WORDS = {
  cycle: "Take the reader's power away and give it back",
  off: "Take the reader's power away",
  on: 'Power the reader',
};

/** The scenario plays the host to a real reader, and a person plays the operator. */
function hardwareTarget(stream: Duplex, prompts: Prompts): ScenarioTarget {
  const unread = new Unread();
  let swiping = false;
  let wake: (() => void) | undefined;
  stream.on('error', () => stream.destroy()).on('close', () => wake?.());
  stream.on('data', (bytes) => {
    unread.add(bytes, swiping);
    wake?.();
  });
  /** Whether bytes came within the time. */
  const heard = (ms: number): Promise<boolean> =>
    new Promise((resolve) => {
      const timer = setTimeout(resolve, stream.destroyed ? 0 : ms, false);
      wake = () => {
        clearTimeout(timer);
        resolve(!stream.destroyed);
      };
    });
  /** Listens until the output is enough, or none has come for `quietMs`. */
  const listen = async (enough: (bytes: Buffer) => boolean, quietMs: () => number): Promise<void> => {
    const deadline = performance.now() + SWIPE_MS;
    while (!enough(unread.bytes) && performance.now() < deadline && (await heard(quietMs())));
  };
  const never = (): boolean => false;
  const settle = (): Promise<void> => listen(never, () => QUIET_MS);

  return {
    host: {
      unread,
      settle,
      write(bytes) {
        swiping = false;
        if (stream.writable) stream.write(bytes);
      },
      receive: (enough) => listen(enough, () => (unread.sizes.length > 0 ? 3 * QUIET_MS : REPLY_MS)),
      setRts: () => undefined,
      reconnect: () => unread.take(),
    },
    async prompt({ kind, value }, next) {
      if (kind === 'say') return prompts.tell(value);
      if (kind === 'power') return prompts.confirm(`${POWER_WORDS[value]}, then press Enter.`);
      swiping = true;
      const fields = Object.values(value.card).filter((part) => typeof part === 'string');
      const card =
        typeof value.card === 'string' ? `a test card like "${value.card}"` : `the test card ${fields.join(' ')}`;
      const isSilent = next?.kind !== 'expect' || next.value === 'silence' || !concernsOutput(next.value);
      if (isSilent) return prompts.confirm(`Swipe ${card}, then press Enter.`);
      prompts.tell(`Swipe ${card} now.`);
      if (await heard(SWIPE_MS)) await settle();
    },
  };
}

/** Plays the host to a real reader, and closes the stream. */
export async function runAgainst(scenario: Scenario, stream: Duplex, prompts: Prompts): Promise<ScenarioResult> {
  const lines = [...unrolled(scenario.steps, 1)].filter(checksReader).map(({ line }) => line);
  if (lines.length > 0)
    prompts.tell(
      `Only an emulator can check a state, a result or what was sent. Those checks are passed over, on these lines: ${lines.join(', ')}.`,
    );
  return playAll(scenario, hardwareTarget(stream, prompts)).finally(() => stream.destroy());
}
