import type { Context, MachineEvent } from './context.ts';
import { readerMachine, type Snapshot } from './machine.ts';
import { afterSwipe, isOutOfKeys } from './machine-rules.ts';

type Swipe = Extract<MachineEvent, { type: 'SWIPE' }>;

/** All that a guard can see of a swipe. */
function kindOf({ captured }: Swipe): 'nothing' | 'clear' | 'encrypted' {
  if (!captured) return 'nothing';
  return captured.key ? 'encrypted' : 'clear';
}

function counted({ context }: Snapshot, swipe: Swipe): Context {
  return { ...context, ...afterSwipe(context, swipe) };
}

function onlyCounted(before: Snapshot, swipe: Swipe, after: Snapshot): boolean {
  const same = (left: object, right: object): boolean =>
    Object.entries(left).every(([key, value]) => Reflect.get(right, key) === value);
  return after !== before && same(before.value, after.value) && same(counted(before, swipe), after.context);
}

/**
 * The machine, with a memory of its last decision, since deciding is a quarter of a swipe's cost. Where it did nothing
 * with a swipe but count it, a like swipe straight after that is counted too, until the keys run out.
 */
export function rememberingMachine(): typeof readerMachine {
  let last: { kind: string; result: Snapshot } | undefined;
  const transition: typeof readerMachine.transition = (snapshot, event, scope) => {
    if (event.type !== 'SWIPE') return readerMachine.transition(snapshot, event, scope);
    const kind = kindOf(event);
    const context = last?.result === snapshot && last.kind === kind ? counted(snapshot, event) : undefined;
    const repeats = context !== undefined && !isOutOfKeys({ context });
    const result = repeats ? { ...snapshot, context } : readerMachine.transition(snapshot, event, scope);
    last = repeats || onlyCounted(snapshot, event, result) ? { kind, result } : undefined;
    return result;
  };
  return Object.assign(Object.create(readerMachine), { transition });
}
