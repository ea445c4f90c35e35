import { deviceStage, type Person } from './device-stage.ts';
import { openDevice } from './device-stream.ts';
import { concernsOutput } from './expectations.ts';
import type { Scenario } from './load.ts';
import { Player } from './player.ts';
import { playAll, type ScenarioResult } from './run.ts';

/** Plays the host to a real reader. It goes on past a difference, so that one run reports them all. */
export async function runAgainst(
  scenario: Scenario,
  address: string,
  baud: number,
  person: Person,
): Promise<ScenarioResult> {
  const stream = await openDevice(address, baud);
  const isSilentSwipe = (): boolean => {
    const next = player.peek();
    return next?.kind !== 'expect' || next.value === 'silence' || !concernsOutput(next.value);
  };
  const player: Player = new Player(
    scenario,
    deviceStage(stream, scenario.reader.interface ?? 'rs232', person, isSilentSwipe),
  );
  try {
    return await playAll(scenario, player, true, person.tell);
  } finally {
    stream.destroy();
  }
}
