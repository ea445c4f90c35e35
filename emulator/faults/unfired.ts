import { type Fault, targetOf } from './fault-options.ts';
import { ENCRYPTION_FAULTS, KEYBOARD_FAULTS } from './fault-types.ts';

const TARGETS = { swipe: 'a swipe that is sent', reply: 'a command', any: 'a swipe or a command' };
const NEEDS: Partial<Record<Fault['type'], string>> = {
  'refuse-open': 'a POS that opens the reader through a mock, WebHID or Web Serial',
  'no-caps-compensation': 'a letter that a keyboard reader types while Caps Lock is on',
  'lost-shift': 'a character in its range that a keyboard reader types with Shift',
};

function needOf(fault: Fault): string {
  const { type, command } = fault;
  if (KEYBOARD_FAULTS.includes(type)) return 'a swipe that a keyboard reader types';
  if (ENCRYPTION_FAULTS.includes(type)) return 'an encrypted swipe';
  return command ? `a command that starts with ${command}` : TARGETS[targetOf(fault)];
}

/** Says what a fault that never fired was waiting for. */
export function describeUnfired(fault: Fault): string {
  const { type, field, at, after, probability = 1 } = fault;
  const part = field ?? /^wrong-(lrc|length)$/.exec(type)?.[1];
  const needs = [
    NEEDS[type] ?? needOf(fault),
    part && `a message with the field ${part}`,
    at !== undefined && `a message that reaches the offset ${at}`,
    fault.keepChecks && 'a change that the right LRC and checksum do not undo',
    after && `${after} more to pass first`,
    probability < 1 && `a chance of ${probability}`,
  ];
  return `The ${type} fault never fired, so it tested nothing. It needs ${needs.filter(Boolean).join(', and ')}.`;
}
