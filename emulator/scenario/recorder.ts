import { spacedHex, toHex } from '../../protocol/bytes.ts';
import { dataOf } from '../../protocol/card/card.ts';
import { withCounter } from '../../protocol/security/ksn.ts';
import { scenarioHead, stepText } from '../files/formats/scenario-text.ts';
import { changedSettings } from '../files/formats/state.ts';
import { Queue } from '../line/queue.ts';
import type { TraceEvent } from '../line/trace.ts';
import type { ReaderOptions } from '../reader/options.ts';
import { partsOf } from '../reader/parts.ts';
import type { Reader } from '../reader/types.ts';

/** Shorter gaps are carried over to the next `wait`, which keeps the file readable and loses no time. */
const SHORTEST_WAIT_MS = 20;

function startingOptions(reader: Reader): ReaderOptions {
  const { state: _state, clock: _clock, pacing: _pacing, strict: _strict, ...options } = partsOf(reader).options;
  if (!partsOf(reader).restored) return options;
  const memory = partsOf(reader).firmware.controller.memory();
  const { level, interface: name } = reader.status();
  const keys = memory.keys && {
    ipek: toHex(memory.keys.ipek),
    ksn: toHex(withCounter(memory.keys.ksn, level === 0 ? 0 : memory.counter)),
  };
  const { firmware, head, aesFlag, keyLifetime, requireMac, seed } = options;
  const model = { firmware, head, aesFlag, keyLifetime, requireMac, seed };
  return { interface: name, level, ...keys, set: changedSettings(memory), ...model };
}

/** The step that does the same, for an event that a POS or an operator caused. */
function stepOf(event: TraceEvent): Record<string, unknown> | undefined {
  if (event.type === 'host-bytes') return { send: spacedHex(event.bytes) };
  if (event.type === 'direct-command') return { direct: spacedHex(event.bytes) };
  if (event.type === 'play') return { play: spacedHex(event.bytes) };
  if (event.type === 'swipe') return { swipe: { ...dataOf(event.card), ...event.motion } };
  if (event.type === 'fault') return { fault: event.fault };
  if (event.type === 'clear-faults') return { fault: 'clear' };
  if (event.type === 'locks') return { locks: event.locks };
  if (event.type === 'rts') return { rts: event.ready };
  if (event.type === 'power') return { power: event.to };
  return event.type === 'host-left' ? { reconnect: true } : undefined;
}

/** Writes all that a reader does as a scenario, a step at a time. Gives the function that stops. */
export function record(reader: Reader, write: (text: string) => void): () => void {
  const { clock, options, trace, dispatcher } = partsOf(reader);
  let time = Math.floor(clock.now());
  const add = (step: Record<string, unknown>): void => {
    const gap = Math.floor(clock.now()) - time;
    const waits = gap >= (options.clock === 'manual' ? 1 : SHORTEST_WAIT_MS);
    if (waits) time += gap;
    write((waits ? stepText({ wait: `${gap}ms` }) : '') + stepText(step));
  };

  // A replay has no pacing, so the output is written down where an unpaced line would have sent it.
  let held = false;
  /** From a fault's power cut in the replay until the same one on the paced line. */
  let powerIsFailing = false;
  const replay = new Queue({
    clock,
    paced: false,
    isHeld: () => held,
    onTimer: (fire) => fire(),
    cutPower() {
      powerIsFailing = true;
      replay.clear();
    },
  });
  const host = { deliver: (bytes: Buffer) => add({ expect: spacedHex(bytes) }) };

  write(scenarioHead('A recorded run', undefined, startingOptions(reader)) + stepText({ expect: 'silence' }));
  const stopListening = trace.on((event) => {
    if (event.type === 'discarded' || event.type === 'host-left') {
      powerIsFailing = false;
      replay.clear();
    }
    if (event.type === 'reset') {
      stopListening();
      const message = 'The recording ends here, because a scenario has no step for a reset';
      dispatcher.emit({ type: 'error', message });
    } else if (event.type === 'hold') {
      held = event.held;
      replay.pump();
    } else if (event.type === 'queued' && !powerIsFailing) replay.send(event.transmission, [host]);
    const step = stepOf(event);
    if (step && !(event.type === 'host-bytes' && powerIsFailing)) add(step);
  });
  return () => {
    stopListening();
    replay.clear();
  };
}
