import * as z from 'zod';
import { describeTransition, machineChart } from '../../firmware/chart.ts';
import { partsOf } from '../../reader/parts.ts';
import type { Router } from '../routing.ts';

const transition = z.object({
  from: z.string(),
  to: z.string(),
  label: z.string(),
  guard: z.string().nullable(),
  description: z.string(),
});

const region = z.object({
  name: z.string(),
  description: z.string(),
  initial: z.string(),
  states: z.array(z.string()),
  descriptions: z.record(z.string(), z.string()).describe('Each state in plain words'),
  transitions: z.array(transition),
});

export function machineRoutes({ route, lookup }: Router): void {
  lookup('GET /api/machine', 'Get the state chart', z.array(region), machineChart);

  route('GET transitions', {
    summary: 'Get the last transition that each region of the chart took, since this was first asked',
    answer: z.record(z.string(), transition),
    handle({ served }) {
      const { controller } = partsOf(served.reader).firmware;
      controller.watchTransitions();
      const { taken } = controller;
      return Object.fromEntries(Object.entries(taken).map(([name, each]) => [name, describeTransition(each)]));
    },
  });
}
