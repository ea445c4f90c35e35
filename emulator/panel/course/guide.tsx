import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import { quote } from '../../../protocol/text.ts';
import { hrefOf, type Link } from '../link.ts';
import type { Session } from '../session.ts';
import { Bar } from './bar.tsx';
import { type Entry, linkTo } from './catalogue.tsx';
import { DrillBar } from './drill.tsx';
import { LessonBar } from './lesson.tsx';
import { markOf } from './progress.ts';

/** The lesson or the drill that the address names, or else a place to begin. */
export function Guide({ session, course, link }: { session: Session; course: Entry[]; link: Link }): JSX.Element {
  const { entry } = session;
  useEffect(() => {
    if (!entry) session.leaveExercise();
    else if (entry.kind === 'drill' && link.drill !== entry.link)
      location.replace(hrefOf({ ...link, drill: entry.link }));
  }, [hrefOf(link)]);
  const next = entry && course[course.indexOf(entry) + 1];
  if (entry?.kind === 'drill') return <DrillBar key={entry.name} session={session} entry={entry} next={next} />;
  const step = Math.max(Math.trunc(Number(link.step)) || 1, 1);
  if (entry) return <LessonBar key={entry.name} session={session} entry={entry} next={next} step={step} />;

  const missing = link.drill ?? link.lesson;
  const open = course.find(({ kind, name }) => !markOf(kind, name).done);
  const begun = course.some(({ kind, name }) => Object.keys(markOf(kind, name)).length > 0);
  const welcome = begun ? 'Welcome back' : 'New here?';
  const heading = missing ? `This page has no ${link.drill ? 'drill' : 'lesson'} called ${quote(missing)}` : welcome;
  const onward = (
    <a class="button primary" href={hrefOf(linkTo(open))}>
      {begun ? (open ? 'Go on with the course' : 'See the summary') : 'Start the first lesson'}
    </a>
  );
  return (
    <Bar heading={heading} actions={onward}>
      <p>Swipe a test card and see who learns what, or let the lessons show you around.</p>
    </Bar>
  );
}
