// Makes the things other than a swipe happen to the reader, and writes each into the transcript.
import { partsOf } from '../../../reader/parts.ts';
import type { Mishap } from '../cases/draft.ts';
import type { Allowance } from '../judge/expectations.ts';
import { MS } from '../timing.ts';
import type { Play } from './play.ts';
import { awaitRecovery } from './waiting.ts';

/** Which swipes a correct POS may lose to this mishap. */
function allowanceFor(mishap: Mishap, hangsUpAtPowerCut: boolean): Allowance {
  const type = mishap.type === 'reply-fault' ? mishap.fault.type : mishap.type;
  // A USB device that loses power is gone for its host, as if it had been unplugged.
  const hangsUp =
    type === 'unplug' || type === 'swap' || (hangsUpAtPowerCut && (type === 'power-cut' || type === 'power-loss'));
  return hangsUp ? 'unless it was read' : type === 'delay' ? 'unless it was delivered' : 'unless it is delivered';
}

/** Takes effect synchronously, so a trap can call it without waiting. Only an unplug, a swap or a lull goes on after that. */
export async function causeMishap({ session, transcript }: Play, mishap: Mishap): Promise<void> {
  const { steps } = transcript;
  const { reader, keys, setup } = session;
  const { firmware, dispatcher } = partsOf(reader);
  if (mishap.type === 'lull') {
    steps.push({ wait: `${Math.ceil(mishap.ms)}ms` });
    return session.pause(mishap.ms);
  }
  session.hadTrouble = transcript.troubled = true;
  // The power is cut first, because whether the POS is still connected then decides what it may lose.
  if (mishap.type === 'power-cut') reader.powerCycle();
  session.expectations.excuse(allowanceFor(mishap, setup.habits.usesFeatureReports || !session.connected));
  switch (mishap.type) {
    case 'power-cut':
      return void steps.push({ power: 'cycle' });
    case 'reply-fault':
      reader.addFault({ ...mishap.fault, count: 1 });
      return void steps.push({ fault: { ...mishap.fault, count: 1 } });
    case 'already-in-mode':
      reader.send(mishap.cue?.command as string);
      return void steps.push({ direct: mishap.cue?.command });
    case 'timeout': {
      const ms = dispatcher.run(() => firmware.controller.skipToTimeout());
      return void steps.push({ stage: { skip: 'time-limit' } }, { wait: `${Math.ceil(ms / 1000)}s` });
    }
    case 'unplug':
    case 'swap':
      reader.unplug();
      if (mishap.type === 'swap') keys.swap();
      steps.push({ power: 'off' }, { wait: `${mishap.ms}ms` });
      steps.push(...(mishap.type === 'swap' ? [{ stage: { swap: 'reader' } }] : []), { power: 'on' });
      await session.pause(mishap.ms).finally(() => reader.plugIn());
  }
}

export function loadKeys({ session, transcript }: Play): void {
  transcript.steps.push(...session.keys.reinject().map((direct) => ({ direct })));
}

/** Leaves a reader that has used its last key at level 0 for a moment, and then injects it again. */
export async function outlastLevel0(play: Play): Promise<void> {
  const { session, pace } = play;
  session.hadTrouble = true;
  session.expectations.excuse('unless it is delivered');
  await session.pause(Math.min(pace.idleMs, MS.savedAnswer));
  loadKeys(play);
  await awaitRecovery(play, 'mishap');
}
