import { closeSync, fstatSync, openSync, writeFileSync } from 'node:fs';
import { spacedHex, toHex } from '../../protocol/bytes.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { withCounter } from '../../protocol/security/ksn.ts';
import type { Action } from '../line/tap.ts';
import type { WiredReader } from '../line/wired-reader.ts';
import { systemCause } from '../reader/files.ts';
import type { ReaderOptions } from '../reader/options.ts';
import { changedSettings } from '../reader/state-format.ts';
import { SCENARIO_LIMIT_BYTES } from './load.ts';
import { cardFields, scenarioHead, stepText } from './writing.ts';

/** Shorter gaps are carried over to the next `wait`, which keeps the file readable and loses no time. */
const SHORTEST_WAIT_MS = 20;

function startingOptions(reader: WiredReader): ReaderOptions {
  const { state: _state, clock: _clock, pacing: _pacing, ...options } = reader.options;
  if (!reader.restored) return options;
  const { firmware, keyLifetime, requireMac, seed } = options;
  const memory = reader.controller.memory();
  const { level, interface: name } = reader.status();
  const keys = memory.keys && {
    ipek: toHex(memory.keys.ipek),
    ksn: toHex(withCounter(memory.keys.ksn, level === 0 ? 0 : memory.counter)),
  };
  return { interface: name, level, ...keys, set: changedSettings(memory), firmware, keyLifetime, requireMac, seed };
}

function stepOf(action: Action): Record<string, unknown> {
  switch (action.type) {
    case 'host-bytes':
      return { send: spacedHex(action.bytes) };
    case 'output':
      return { expect: spacedHex(action.bytes) };
    case 'direct-command':
      return { direct: spacedHex(action.body) };
    case 'swipe':
      return { swipe: { ...cardFields(action.card), ...action.motion } };
    case 'fault':
      return { fault: action.fault };
    case 'clear-faults':
      return { fault: 'clear' };
    case 'locks':
      return { locks: action.locks };
    case 'rts':
      return { rts: action.ready };
    case 'power':
      return { power: action.to };
    case 'host-left':
      return { reconnect: true };
  }
}

function create(path: string): number {
  let descriptor: number;
  try {
    // Private, because it holds the keys that the run used.
    descriptor = openSync(path, 'a', 0o600);
  } catch (error) {
    throw new SecureMagError('BAD_FILE', `Cannot write ${path}: ${systemCause(error)}`, 'Check the path.');
  }
  if (fstatSync(descriptor).size === 0) return descriptor;
  closeSync(descriptor);
  throw new SecureMagError('BAD_FILE', `${path} already exists`, 'Record to a new file, or remove that one.');
}

/** Writes all that a reader does as a scenario, a step at a time, so that the file is whole after a crash too. */
export function record(reader: WiredReader, path: string): () => void {
  const descriptor = create(path);
  let size = 0;
  let time = Math.floor(reader.clock.now());
  const stop = (): void => {
    if (!reader.tap) return;
    reader.tap = undefined;
    closeSync(descriptor);
  };
  const write = (text: string): void => {
    try {
      size += Buffer.byteLength(text);
      if (size > SCENARIO_LIMIT_BYTES)
        throw new Error(`it has reached the limit of ${SCENARIO_LIMIT_BYTES / 1024} KiB`);
      writeFileSync(descriptor, text);
    } catch (error) {
      stop();
      reader.events.emit({ type: 'error', message: `The recording ${path} ends here: ${systemCause(error)}` });
    }
  };
  reader.tap = (action) => {
    const gap = Math.floor(reader.clock.now()) - time;
    const waits = gap >= (reader.options.clock === 'manual' ? 1 : SHORTEST_WAIT_MS);
    if (waits) time += gap;
    write((waits ? stepText({ wait: `${gap}ms` }) : '') + stepText(stepOf(action)));
  };
  write(scenarioHead('A recorded run', undefined, startingOptions(reader)) + stepText({ expect: 'silence' }));
  return stop;
}
