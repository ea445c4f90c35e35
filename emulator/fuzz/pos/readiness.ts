import { labelOf } from '../../../protocol/settings/values.ts';
import { partsOf } from '../../reader/parts.ts';
import type { Session } from './session.ts';

/** Whether the program has to do something before each swipe. */
export function isDriven({ habits, reader }: Session): boolean {
  return habits.authenticates || reader.status().buffer !== 'direct';
}

/** What the program must still do before a person could swipe. */
export function missingStep({ reader, habits, connected, expectations }: Session): string | undefined {
  const { controller, settings } = partsOf(reader).firmware;
  const { buffer, authentication, security } = controller.snapshot.value;
  if (!connected) return 'connect again';
  if (buffer === 'disabled') return 'turn reading on';
  if (buffer === 'holding' && expectations.outstanding) return 'read the swipe and arm the reader again';
  const armsItself = labelOf(settings, 'reading') === 'auto-arm';
  if (buffer === 'disarmed' || (buffer === 'holding' && !armsItself)) return 'arm the reader';
  // A level 3 reader takes a card in the middle of authentication too, but a person waits to be asked.
  const awaited = habits.authenticates && (security === 'level4' || authentication === 'challenged');
  return awaited && authentication !== 'authenticated' ? 'authenticate' : undefined;
}
