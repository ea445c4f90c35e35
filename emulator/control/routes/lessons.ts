import * as z from 'zod';
import { SecureMagError } from '../../../protocol/errors.ts';
import { fields, whole, word } from '../../../protocol/schema.ts';
import type { Scenario } from '../../files/formats/scenario.ts';
import { describeFailure } from '../../scenario/report.ts';
import { optionsFor } from '../../scenario/run.ts';
import { drillLinks } from '../../training/course.ts';
import { DRILL_PARTS, Drill, VERDICTS } from '../../training/drill.ts';
import { type PlayedPage, pageSchema, pagesOf } from '../../training/exercise.ts';
import { Lesson } from '../../training/lesson.ts';
import { readerAnswer } from '../answers.ts';
import type { Router, Services } from '../routing.ts';
import type { ServedReader } from '../served-reader.ts';
import { hostShape, posOf } from './practice.ts';

const pageAnswer = pageSchema.extend({ failure: z.string().nullable(), lastEvent: z.int() });
const lessonPageAnswer = pageAnswer.extend({ number: z.int(), of: z.int() });
const drillPageAnswer = pageAnswer.extend({ verdict: z.enum(VERDICTS).nullable() });
const entry = z.object({ name: z.string(), title: z.string(), about: z.string() });
const lessonEntry = entry.extend({ pages: z.int() });
const drillEntry = entry.extend({ hints: z.array(z.string()), link: z.string() });

export type PageAnswer = z.output<typeof pageAnswer>;
export type LessonPageAnswer = z.output<typeof lessonPageAnswer>;
export type DrillPageAnswer = z.output<typeof drillPageAnswer>;
export type LessonEntry = z.output<typeof lessonEntry>;
export type DrillEntry = z.output<typeof drillEntry>;

function answerFor<Page extends PlayedPage>({ failure, ...page }: Page, { log }: ServedReader, file: string) {
  return { ...page, failure: failure && describeFailure({ ...failure, file }), lastEvent: log.last };
}

export function drillRoutes({ route }: Router, { fleet, drills }: Services): void {
  const running = new WeakMap<ServedReader, Drill>();

  route('GET /api/drills', {
    summary: 'List the troubleshooting drills',
    answer: z.array(drillEntry),
    handle() {
      const all = drills.names().map((name): [string, Scenario] => [name, drills.load(name)]);
      const links = drillLinks(all);
      return all.map(([name, { name: title, about, drill }], index) => {
        return { name, title, about, hints: drill?.hints ?? [], link: links[index] ?? name };
      });
    },
  });

  route('POST /api/drills/:name as startDrill', {
    summary: 'Create a reader for a drill',
    answer: readerAnswer,
    status: 201,
    async handle({ id }) {
      const scenario = drills.load(id);
      const served = await fleet.create(optionsFor(scenario), {});
      running.set(served, new Drill(scenario, posOf(served), () => served.reset()));
      return served.describe();
    },
  });

  route('POST /api/readers/:id/drill as playDrill', {
    summary: "Play the symptom, the answer or the check of a reader's drill",
    body: fields({ part: word(DRILL_PARTS), ...hostShape }),
    answer: drillPageAnswer,
    async handle({ served, body: { part, ...host } }) {
      const drill = running.get(served);
      if (!drill)
        throw new SecureMagError('BAD_REQUEST', 'This reader has no drill', 'Create one with POST /api/drills/NAME.');
      return answerFor(await drill.play(part, host), served, 'drill');
    },
  });
}

export function lessonRoutes({ route }: Router, { fleet, lessons }: Services): void {
  route('GET /api/lessons', {
    summary: 'List the lessons',
    answer: z.array(lessonEntry),
    handle: () =>
      lessons.names().map((name) => {
        const lesson = lessons.load(name);
        return { name, title: lesson.name, about: lesson.about, pages: pagesOf(lesson).length };
      }),
  });

  route('POST /api/lessons/:name as startLesson', {
    summary: 'Create a reader for a lesson',
    answer: readerAnswer,
    status: 201,
    async handle({ id }) {
      const scenario = lessons.load(id);
      const served = await fleet.create(optionsFor(scenario), {});
      const lesson: Lesson = new Lesson(scenario, posOf(served), () => {
        served.reset();
        served.lesson = lesson;
      });
      served.lesson = lesson;
      return served.describe();
    },
  });

  route('POST /api/readers/:id/next-page', {
    summary: "Play the next page of a reader's lesson",
    body: fields({
      number: whole(1, 1_000_000).optional().describe('Go to this page, and undo any other use of the reader'),
    }),
    answer: lessonPageAnswer,
    async handle({ served, body }) {
      if (!served.lesson)
        throw new SecureMagError('BAD_REQUEST', 'This reader has no lesson', 'Create one with POST /api/lessons/NAME.');
      return answerFor(await served.lesson.turnPage(body.number), served, 'lesson');
    },
  });
}
