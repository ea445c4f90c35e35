import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { LessonPageAnswer } from '../../control/routes/lessons.ts';
import { Action } from '../controls.tsx';
import { go } from '../link.ts';
import { Bar } from './bar.tsx';
import { linkTo } from './catalogue.tsx';
import { type ExerciseProps, useExercise } from './exercise.ts';
import { mark, markOf } from './progress.ts';

export function LessonBar({ step, ...props }: ExerciseProps<'lesson'> & { step: number }): JSX.Element | null {
  const { entry, next } = props;
  const [page, setPage] = useState<LessonPageAnswer>();
  const { own, play } = useExercise<LessonPageAnswer>(props);
  useEffect(() => {
    if (!own) return;
    void play('next-page', { number: Math.min(step, entry.pages) }).then((turned) => {
      if (!turned) return;
      setPage(turned);
      const { number, of } = turned;
      const skipped = number > (markOf('lesson', entry.name).step ?? 0) + 1;
      if (!skipped) mark('lesson', entry.name, number < of ? { step } : { done: new Date().toISOString() });
    });
  }, [own, step]);
  if (!page) return null;
  const more = page.number < page.of;
  const turn = (by: number) => (): void => go({ lesson: entry.name, step: String(page.number + by) });
  const onward = next?.kind === 'lesson' ? 'Next lesson' : next ? 'Start the drills' : 'Finish';
  const actions = (
    <>
      <Action name="Previous" act={page.number > 1 && turn(-1)} />
      <Action name={more ? 'Next' : onward} primary act={more ? turn(1) : () => go(linkTo(next))} />
      <Action name="Leave" act={() => go({})} />
    </>
  );
  return (
    <Bar heading={`${entry.title} · ${page.number} of ${page.of}`} running actions={actions}>
      <p>{page.narration}</p>
      {page.failure && <p class="warning">This step did not go as its lesson expects, so the two may disagree.</p>}
    </Bar>
  );
}
