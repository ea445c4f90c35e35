import * as z from 'zod';
import { SecureMagError } from '../../../protocol/errors.ts';
import { option, requiring } from '../../../protocol/options.ts';
import { didYouMean, findWord } from '../../../protocol/spelling.ts';
import { quote } from '../../../protocol/text.ts';
import { describeFailure } from '../../scenario/report.ts';
import { optionsFor } from '../../scenario/run.ts';
import { drillLinks } from '../../training/course.ts';
import { DRILL_PARTS, Drill, VERDICTS } from '../../training/drill.ts';
import { type PlayedPage, pageSchema, pagesOf } from '../../training/exercise.ts';
import { Lesson } from '../../training/lesson.ts';
import { type ReaderAnswer, readerAnswer } from '../answers.ts';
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

export function lessonRoutes({ route, lookup }: Router, { fleet, shelf }: Services): void {
  function starter(noun: 'lesson' | 'drill', Exercise: typeof Lesson | typeof Drill) {
    const handle = async ({ id }: { id: string }): Promise<ReaderAnswer> => {
      const scenarios = new Map(shelf(`${noun}s`));
      const names = [...scenarios.keys()];
      const scenario = scenarios.get(id) ?? scenarios.get(findWord(id, names) ?? '');
      if (!scenario) throw new SecureMagError('NOT_FOUND', `There is no ${noun} ${quote(id)}`, didYouMean(id, names));
      const served = await fleet.create(optionsFor(scenario), {});
      served.exercise = new Exercise(scenario, posOf(served), () => served.reset());
      return served.describe();
    };
    return { summary: `Create a reader for a ${noun}`, answer: readerAnswer, status: 201 as const, handle };
  }

  lookup('GET /api/lessons', 'List the lessons', z.array(lessonEntry), () =>
    shelf('lessons').map(([name, each]) => ({
      name,
      title: each.name,
      about: each.about,
      pages: pagesOf(each).length,
    })),
  );
  route('POST /api/lessons/:name as startLesson', starter('lesson', Lesson));

  route('POST next-page', {
    summary: "Play the next page of a reader's lesson",
    body: option.fields({
      number: option.whole(1, 1_000_000, 'Go to this page, and undo any other use of the reader'),
    }),
    answer: lessonPageAnswer,
    async handle({ served, body }) {
      const lesson = served.exercise;
      if (lesson instanceof Lesson) return answerFor(await lesson.turnPage(body.number), served, 'lesson');
      throw new SecureMagError('BAD_REQUEST', 'This reader has no lesson', 'Create one with POST /api/lessons/NAME.');
    },
  });

  lookup('GET /api/drills', 'List the troubleshooting drills', z.array(drillEntry), () => {
    const drills = shelf('drills');
    const links = drillLinks(drills);
    return drills.map(([name, { name: title, about, drill }], index) => {
      return { name, title, about, hints: drill?.hints ?? [], link: links[index] ?? name };
    });
  });
  route('POST /api/drills/:name as startDrill', starter('drill', Drill));

  route('POST drill as playDrill', {
    summary: "Play the symptom, the answer or the check of a reader's drill",
    body: requiring(['part'], option.fields({ part: option.word(DRILL_PARTS), ...hostShape })),
    answer: drillPageAnswer,
    async handle({ served, body: { part, ...host } }) {
      const drill = served.exercise;
      if (drill instanceof Drill) return answerFor(await drill.play(part, host), served, 'drill');
      throw new SecureMagError('BAD_REQUEST', 'This reader has no drill', 'Create one with POST /api/drills/NAME.');
    },
  });
}
