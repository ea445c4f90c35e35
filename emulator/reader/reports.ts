import { describeUnfired } from '../faults/unfired.ts';
import { ManualClock } from '../firmware/clock.ts';
import { type SentCommand, sentCommand } from '../journal/commands.ts';
import { trafficOf } from '../journal/traffic.ts';
import { type ReaderWarning, warningsOf } from '../journal/warnings.ts';
import type { Parts } from './parts.ts';

export function readerCommands({ journal, line }: Parts): SentCommand[] {
  line.lookAround();
  return journal.commands.map(sentCommand);
}

export function readerWarnings({ journal, line, faults }: Parts): ReaderWarning[] {
  line.lookAround();
  return warningsOf(journal, faults.unfired().map(describeUnfired));
}

export function readerTraffic(parts: Parts): string {
  const warnings = readerWarnings(parts);
  const { flow } = parts.line;
  const stall = flow === 'idle' ? undefined : flow;
  return trafficOf(parts.journal, {
    seed: parts.options.seed,
    manualClock: parts.clock instanceof ManualClock,
    stall,
    warnings,
  });
}
