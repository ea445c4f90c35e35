import { NO_BYTES, toHex, tryHex } from '../../../protocol/bytes.ts';
import { bodyOf, frame } from '../../../protocol/commands/frames.ts';
import type { Path } from '../../../protocol/input.ts';
import { assignmentsFromVersion1, trafficFromVersion1 } from '../../../protocol/settings/version1.ts';
import { warn } from '../../../protocol/warnings.ts';
import type { SourceDocument } from './document.ts';
import { withCorrectedReplies } from './recorded-replies.ts';
import { SCENARIO_VERSION, type ScenarioData, type StepData } from './scenario-schema.ts';

/** Renumbers the settings of every `set`, and lists the places where that changed one. */
function withSetsRenumbered({ reader, steps, ...data }: ScenarioData): [ScenarioData, changed: Path[]] {
  const changed: Path[] = [];
  function inSet<Owner extends Pick<StepData, 'set'>>(owner: Owner, path: Path): Owner {
    if (!owner.set) return owner;
    const set = assignmentsFromVersion1(owner.set, data.version === undefined);
    for (const [key, value] of Object.entries(owner.set)) if (set[key] !== value) changed.push([...path, 'set', key]);
    return { ...owner, set };
  }
  const inSteps = (list: StepData[], path: Path): StepData[] =>
    list.map((step, index) => {
      if (!step.repeat) return inSet(step, [...path, 'steps', index]);
      return { repeat: { ...step.repeat, steps: inSteps(step.repeat.steps, [...path, 'steps', index, 'repeat']) } };
    });
  return [{ ...data, reader: reader && inSet(reader, ['reader']), steps: inSteps(steps, []) }, changed];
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
export function migrateScenario(given: ScenarioData, source: SourceDocument): ScenarioData {
  const { version = 1, reader } = given;
  if (version > 2) return given;
  const steps = isRecording(given) ? withCorrectedReplies(given.steps, reader?.interface) : given.steps;
  if (version > 1) return { ...given, steps };
  const [data, [changed]] = withSetsRenumbered({ ...given, steps });
  if (changed && given.version === undefined) {
    const cause = `this scenario has no version, so it is read as version 1, where the numbers of setting ${String(changed.at(-1))} are not the vendor's`;
    const fix = `Add the line "version: ${SCENARIO_VERSION}" for the vendor's numbers, or "version: 1" to keep the old ones.`;
    warn('OLD_VERSION', `${source.name}:${source.lineOf(changed)}: ${cause}. ${fix}`);
  }
  if (!isRecording(data)) return data;
  const traffic = withTrafficRenumbered(withTrafficRenumbered(data.steps, 'send'), 'expect');
  return { ...data, steps: traffic.map(withDirectRenumbered) };
}
