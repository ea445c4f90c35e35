import { type Scenario, unrolled } from '../../files/formats/scenario.ts';
import { openDevice } from '../../transports/device/stream.ts';
import { concernsReader } from '../expectations.ts';
import { Player } from '../player.ts';
import { playAll, type ScenarioResult } from '../run.ts';
import { hardwareTarget, type Prompts } from './target.ts';

/** Plays the host to a real reader. It goes on past a difference, so that one run reports them all. */
export async function runAgainst(
  scenario: Scenario,
  address: string,
  baud: number,
  prompts: Prompts,
): Promise<ScenarioResult> {
  const stream = await openDevice(address, baud);
  const player = new Player(scenario, hardwareTarget(stream, scenario.reader.interface ?? 'rs232', prompts));
  try {
    const unseen = [...unrolled(scenario.steps, 1)].filter(
      ({ kind, value }) => kind === 'until' || (kind === 'expect' && concernsReader(value)),
    );
    if (unseen.length > 0)
      prompts.tell(
        `Only an emulator can check a state, a result or what was sent. Those checks are passed over, on these lines: ${unseen.map(({ line }) => line).join(', ')}.`,
      );
    return await playAll(scenario, player, true, prompts.tell);
  } finally {
    stream.destroy();
  }
}
