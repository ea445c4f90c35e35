import type * as z from 'zod';
import { NO_BYTES, toHex, tryHex } from '../../../protocol/bytes.ts';
import { bodyOf, frame } from '../../../protocol/commands/frames.ts';
import type { Path } from '../../../protocol/input.ts';
import { assignmentsFromVersion1, trafficFromVersion1 } from '../../../protocol/settings/version1.ts';
import { withCorrectedReplies } from './recorded-replies.ts';
import type { StepData, scenarioSchema } from './scenario-schema.ts';

type ScenarioData = z.output<typeof scenarioSchema>;

function withSetsRenumbered(steps: StepData[], keepSpare: boolean): StepData[] {
  return steps.map((step) => {
    if (step.repeat) return { repeat: { ...step.repeat, steps: withSetsRenumbered(step.repeat.steps, keepSpare) } };
    return step.set ? { set: assignmentsFromVersion1(step.set, keepSpare) } : step;
  });
}

/** A frame may be spread over several steps, so all the steps of one kind are renumbered as one stream. */
function withTrafficRenumbered(steps: StepData[], kind: 'send' | 'expect'): StepData[] {
  const parts = steps.map(({ [kind]: value }) => (typeof value === 'string' && tryHex(value)) || NO_BYTES);
  const stream = trafficFromVersion1(Buffer.concat(parts));
  let end = 0;
  return steps.map((step, index) => {
    const part = parts[index] as Buffer;
    end += part.length;
    const now = stream.subarray(end - part.length, end);
    return now.equals(part) ? step : { [kind]: toHex(now) };
  });
}

function withDirectRenumbered(step: StepData): StepData {
  const body = step.direct !== undefined && tryHex(step.direct);
  return body ? { direct: toHex(bodyOf(trafficFromVersion1(frame(body)))) } : step;
}

/** The recorder writes every option, and starts by expecting silence. People rename recordings, so not by its name. */
function isRecording({ version, reader = {}, steps }: ScenarioData): boolean {
  const complete = [version, reader.seed, reader.firmware, reader.keyLifetime, reader.requireMac];
  return !complete.includes(undefined) && steps[0]?.expect === 'silence';
}

/**
 * Version 1 has other numbers for settings 24 and 5D, so those in a `set` are renumbered. So is the traffic of a
 * recording, which is the emulator's own work. Bytes that a person wrote are meant as they are.
 */
export function migrateScenario(given: ScenarioData): ScenarioData {
  if ((given.version ?? 1) > 2) return given;
  const data = isRecording(given)
    ? { ...given, steps: withCorrectedReplies(given.steps, given.reader?.interface) }
    : given;
  const { version, reader } = data;
  if ((version ?? 1) > 1) return data;
  const keepSpare = version === undefined;
  let steps = withSetsRenumbered(data.steps, keepSpare);
  if (isRecording(data))
    steps = withTrafficRenumbered(withTrafficRenumbered(steps, 'send'), 'expect').map(withDirectRenumbered);
  return {
    ...data,
    steps,
    reader: reader?.set ? { ...reader, set: assignmentsFromVersion1(reader.set, keepSpare) } : reader,
  };
}

/** The first setting that a scenario with no version gives by a number that has another meaning today. */
export function firstRenumbered(data: ScenarioData): Path | undefined {
  if (data.version !== undefined) return undefined;
  const within = (set: StepData['set'] = {}, path: Path): Path[] => {
    const now = assignmentsFromVersion1(set, true);
    return Object.keys(set).flatMap((key) => (now[key] === set[key] ? [] : [[...path, 'set', key]]));
  };
  const among = (steps: StepData[], path: Path): Path[] =>
    steps.flatMap(({ set, repeat }, index) =>
      repeat ? among(repeat.steps, [...path, index, 'repeat', 'steps']) : set ? within(set, [...path, index]) : [],
    );
  return [...within(data.reader?.set, ['reader']), ...among(data.steps, ['steps'])][0];
}
