import * as z from 'zod';
import { SecureMagError } from '../../../protocol/errors.ts';
import { fields, word } from '../../../protocol/schema.ts';
import type { Scenario } from '../../files/formats/scenario.ts';
import { partsOf } from '../../reader/parts.ts';
import { describeFailure } from '../../scenario/report.ts';
import { optionsFor } from '../../scenario/run.ts';
import { DRILL_PARTS, Drill } from '../../training/drill.ts';
import { Lesson, type PlayedPage, pagesOf } from '../../training/lesson.ts';
import { readerAnswer } from '../answers.ts';
import type { Fleet } from '../fleet.ts';
import type { Router, Services } from '../routing.ts';
import type { ServedReader } from '../served-reader.ts';
import { hostShape, practiceRoutes } from './practice.ts';

const pageAnswer = z.object({
  narration: z.string(),
  hostLayout: z.string(),
  hostBdk: z.string().nullable().describe('The BDK that the scenario gives its host, where it names one'),
  card: z.array(z.string().nullable()).nullable().describe('The tracks of the last card that the page swiped'),
  failure: z.string().nullable(),
  lastEvent: z.int(),
});
const lessonPageAnswer = pageAnswer.extend({ number: z.int(), of: z.int() });
const entry = z.object({ name: z.string(), title: z.string(), about: z.string() });
const lessonEntry = entry.extend({ pages: z.int() });
const drillEntry = entry.extend({ hints: z.array(z.string()) });

export type PageAnswer = z.output<typeof pageAnswer>;
export type LessonPageAnswer = z.output<typeof lessonPageAnswer>;
export type LessonEntry = z.output<typeof lessonEntry>;
export type DrillEntry = z.output<typeof drillEntry>;

function answerFor<Page extends PlayedPage>({ failure, ...page }: Page, { log }: ServedReader, file: string) {
  return { ...page, failure: failure && describeFailure({ ...failure, file }), lastEvent: log.last };
}

async function readerFor(scenario: Scenario, fleet: Fleet): Promise<ServedReader> {
  const served = await fleet.create(optionsFor(scenario), {});
  // The first page is played before anyone has asked for the chart.
  partsOf(served.reader).firmware.controller.watchTransitions();
  return served;
}

function drillRoutes(route: Router, { fleet, drills }: Services): void {
  const running = new WeakMap<ServedReader, Drill>();

  route('GET /api/drills', {
    summary: 'List the troubleshooting drills',
    answer: z.array(drillEntry),
    handle: () =>
      drills.names().map((name) => {
        const { name: title, about, drill } = drills.load(name);
        return { name, title, about, hints: drill?.hints ?? [] };
      }),
  });

  route('POST /api/drills/:name', {
    summary: 'Create a reader for a drill',
    answer: readerAnswer,
    status: 201,
    async handle({ context }) {
      const scenario = drills.load(context.req.param('name') ?? '');
      const served = await readerFor(scenario, fleet);
      running.set(served, new Drill(scenario, served.reader));
      return served.describe();
    },
  });

  route('POST /api/readers/:id/drill', {
    summary: "Play the symptom, the answer or the check of a reader's drill",
    body: fields({ part: word(DRILL_PARTS), ...hostShape }),
    answer: pageAnswer,
    async handle({ served, body: { part, ...host } }) {
      const drill = running.get(served);
      if (!drill)
        throw new SecureMagError('BAD_REQUEST', 'This reader has no drill', 'Create one with POST /api/drills/NAME.');
      return answerFor(await drill.play(part, host), served, 'drill');
    },
  });
}

export function lessonRoutes(route: Router, services: Services): void {
  const { fleet, lessons } = services;
  route('GET /api/lessons', {
    summary: 'List the lessons',
    answer: z.array(lessonEntry),
    handle: () =>
      lessons.names().map((name) => {
        const lesson = lessons.load(name);
        return { name, title: lesson.name, about: lesson.about, pages: pagesOf(lesson).length };
      }),
  });

  route('POST /api/lessons/:name', {
    summary: 'Create a reader for a lesson',
    answer: readerAnswer,
    status: 201,
    async handle({ context }) {
      const scenario = lessons.load(context.req.param('name') ?? '');
      const served = await readerFor(scenario, fleet);
      served.lesson = new Lesson(scenario, served.reader);
      return served.describe();
    },
  });

  route('POST /api/readers/:id/next-page', {
    summary: "Play the next page of a reader's lesson",
    answer: lessonPageAnswer,
    async handle({ served }) {
      if (!served.lesson)
        throw new SecureMagError('BAD_REQUEST', 'This reader has no lesson', 'Create one with POST /api/lessons/NAME.');
      return answerFor(await served.lesson.turnPage(), served, 'lesson');
    },
  });

  drillRoutes(route, services);
  practiceRoutes(route);
}
