import type { AnyStateNode, AnyTransitionDefinition } from 'xstate';
import { readerMachine } from './machine.ts';

export interface ChartTransition {
  from: string;
  to: string;
  /** The event, `timeout`, or for a transition with no event its guard. */
  label: string;
  guard: string | null;
  description: string;
}

export interface ChartRegion {
  name: string;
  description: string;
  initial: string;
  states: string[];
  /** Each state in plain words. */
  descriptions: Record<string, string>;
  transitions: ChartTransition[];
}

export function transitionsOf(state: AnyStateNode): AnyTransitionDefinition[] {
  return [...[...state.transitions.values()].flat(), ...(state.always ?? [])];
}

export function describeTransition(transition: AnyTransitionDefinition): ChartTransition {
  const { source, target, eventType, guard, description = '' } = transition;
  const guardName = typeof guard === 'string' ? guard : null;
  return {
    from: source.key,
    to: target?.[0]?.key ?? source.key,
    label: eventType.startsWith('xstate.after') ? 'timeout' : eventType || (guardName as string),
    guard: eventType ? guardName : null,
    description,
  };
}

/** The machine as plain data, for the docs and the panel to draw. */
export function machineChart(): ChartRegion[] {
  return Object.values<AnyStateNode>(readerMachine.root.states).map((region) => ({
    name: region.key,
    description: region.description ?? region.key,
    initial: String(region.config.initial),
    states: Object.keys(region.states),
    descriptions: Object.fromEntries(
      Object.values<AnyStateNode>(region.states).map(({ key, description = key }) => [key, description]),
    ),
    transitions: Object.values<AnyStateNode>(region.states).flatMap(transitionsOf).map(describeTransition),
  }));
}
