import * as z from 'zod';
import { SecureMagError } from '../../../protocol/errors.ts';
import { Lesson, loadLesson, pageCount } from '../../scenario/lesson.ts';
import { shipped } from '../../scenario/library.ts';
import { describeFailure } from '../../scenario/report.ts';
import { optionsFor } from '../../scenario/run.ts';
import { lessonPageAnswer, readerAnswer } from '../answers.ts';
import type { Fleet } from '../fleet.ts';
import type { Router } from '../routing.ts';

export function lessonRoutes(route: Router, fleet: Fleet): void {
  route('GET /api/lessons', {
    summary: 'List the lessons',
    answer: z.array(z.object({ name: z.string(), title: z.string(), about: z.string(), pages: z.int() })),
    handle: () =>
      [...shipped('lessons').keys()].map((name) => {
        const lesson = loadLesson(name);
        return { name, title: lesson.name, about: lesson.about, pages: pageCount(lesson) };
      }),
  });

  route('POST /api/lessons/:name', {
    summary: 'Create a reader for a lesson',
    answer: readerAnswer,
    status: 201,
    async handle({ context }) {
      const scenario = loadLesson(context.req.param('name') ?? '');
      const station = await fleet.create(optionsFor(scenario), {});
      station.lesson = new Lesson(scenario, station.reader);
      return station.describe();
    },
  });

  route('POST /api/readers/:id/next-page', {
    summary: "Play the next page of a reader's lesson",
    answer: lessonPageAnswer,
    async handle({ station: { lesson } }) {
      if (!lesson)
        throw new SecureMagError('BAD_REQUEST', 'This reader has no lesson', 'Create one with POST /api/lessons/NAME.');
      const { failure, ...page } = await lesson.turnPage();
      return { ...page, failure: failure && describeFailure({ ...failure, file: 'lesson' }) };
    },
  });
}
