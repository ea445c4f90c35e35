import type { JSX } from 'preact';
import type { DrillEntry, LessonEntry } from '../../control/routes/lessons.ts';
import { useAnswer } from '../hooks.ts';
import { hrefOf } from '../link.ts';
import type { Session } from '../session.ts';

export interface CourseList {
  lessons: LessonEntry[];
  drills: DrillEntry[];
}

export function useCourse({ instance }: Session): CourseList | undefined {
  const { answer: lessons } = useAnswer<LessonEntry[]>('lessons', undefined, instance);
  const { answer: drills } = useAnswer<DrillEntry[]>('drills', undefined, instance);
  return lessons && drills && { lessons, drills };
}

const SHELVES = [
  ['lesson', 'Lessons', 'Watch the reader work, one step at a time. Each takes a few minutes.'],
  ['drill', 'Drills', 'Something is wrong at the POS. Find the cause, fix it, and check it with a swipe.'],
] as const;

export function Catalogue({ course }: { course: CourseList }): JSX.Element {
  return (
    <>
      {SHELVES.map(([kind, heading, about]) => (
        <section key={kind} class="shelf" aria-label={heading}>
          <h2>{heading}</h2>
          <p>{about}</p>
          <div>
            {course[`${kind}s`].map(({ name, title, about }, index) => (
              <a key={name} class="button" href={hrefOf({ [kind]: name })}>
                <span class="number">{index + 1}</span>
                <strong>{title}</strong>
                <span class="hint">{about}</span>
              </a>
            ))}
          </div>
        </section>
      ))}
    </>
  );
}
