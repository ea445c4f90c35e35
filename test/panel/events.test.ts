import { expect, it } from 'vitest';
import { withEvents } from '../../emulator/panel/events.ts';

const command = (bytes, reply = '15', source = 'pos') => ({ type: 'command', source, bytes, reply });

it('folds polls, also two that take turns, but not across a swipe, a new reply or the page', () => {
  const polls = Array.from({ length: 400 }, (_, index) => command(index % 2 ? 'B' : 'A'));
  const own = command('A', '15', 'operator');
  const events = withEvents([command('A'), { type: 'swipe' }], [...polls, command('A', '06'), own, own]);
  expect(events.map(({ type, bytes = type, times = 1 }) => `${bytes} ${times}`).join()).toBe(
    'A 1,swipe 1,A 200,B 200,A 1,A 1,A 1',
  );
});
