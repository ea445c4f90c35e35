import { type Option, option } from '../../protocol/options.ts';
import { plural } from '../../protocol/text.ts';
import { SILENCES, type Silence } from '../firmware/silences.ts';
import { whyIgnored } from '../firmware/swipe.ts';
import type { Parts } from './parts.ts';
import { UNTIL_STATES, type UntilState } from './types.ts';

export const STATE: Option<UntilState> = option.word(UNTIL_STATES, 'the state to wait for');

/** Why the reader would ignore a card now, if it would. */
function refusalOf({ line, firmware, faults }: Parts): Silence | undefined {
  const { snapshot } = firmware.controller;
  if (!line.plugged) return 'unplugged';
  if (faults.hung) return 'hung';
  if (line.busy) return 'busy';
  if (firmware.keyboard.disabled) return 'keyboard-disabled';
  return snapshot.can({ type: 'SWIPE', good: true, captured: undefined }) ? undefined : whyIgnored(snapshot);
}

function hasNewHost({ line }: Parts): boolean {
  return line.recipients.some(({ state, hadSwipe, mayFlush }) => state === 'open' && !hadSwipe && !mayFlush);
}

const CONDITIONS: Record<UntilState, (parts: Parts) => boolean> = {
  connected: ({ line }) => line.hosts > 0,
  disconnected: ({ line }) => line.hosts === 0,
  armed: ({ firmware }) => firmware.controller.snapshot.value.buffer === 'armed',
  authenticated: ({ firmware }) => firmware.controller.snapshot.value.authentication === 'authenticated',
  ready: (parts) => parts.line.hosts > 0 && !refusalOf(parts),
  'new-host': (parts) => hasNewHost(parts) && !refusalOf(parts),
};

export function isIn(parts: Parts, state: UntilState): boolean {
  return CONDITIONS[state](parts);
}

/** For a wait that timed out. */
export function describeState(parts: Parts): string {
  const { hosts, recipients } = parts.line;
  const { security, buffer, authentication } = parts.firmware.controller.snapshot.value;
  const refusal = refusalOf(parts);
  const swiped = recipients.every(({ hadSwipe }) => hadSwipe) ? ' that had a swipe already' : '';
  const connected = hosts === 0 ? 'no host' : plural(hosts, 'host') + swiped;
  const level = /\d/.exec(security)?.[0];
  const state = `It has ${connected}, the level is ${level}, the buffer is ${buffer} and authentication is ${authentication}.`;
  return refusal ? `${state} ${SILENCES[refusal]}` : state;
}
