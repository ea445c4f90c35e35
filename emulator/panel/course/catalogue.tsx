import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { findWord } from '../../../protocol/spelling.ts';
import type { DrillEntry, LessonEntry } from '../../control/routes/lessons.ts';
import { Action, TextField } from '../controls.tsx';
import { useAnswer } from '../hooks.ts';
import { go, hrefOf, type Link } from '../link.ts';
import type { Session } from '../session.ts';
import { isSaved, markInWords, markOf, setMarks } from './progress.ts';

export type Entry = (LessonEntry & { kind: 'lesson' }) | (DrillEntry & { kind: 'drill' });

/** The lessons, and then the drills. */
export function useCourse({ instance }: Session): Entry[] | undefined {
  const { answer: lessons } = useAnswer<LessonEntry[]>('lessons', undefined, instance);
  const { answer: drills } = useAnswer<DrillEntry[]>('drills', undefined, instance);
  if (!lessons || !drills) return undefined;
  return [
    ...lessons.map((each): Entry => ({ ...each, kind: 'lesson' })),
    ...drills.map((each): Entry => ({ ...each, kind: 'drill' })),
  ];
}

/** A lesson that was left goes on from there. The course ends with its summary. */
export function linkTo(entry: Entry | undefined): Link {
  if (entry?.kind !== 'lesson') return entry ? { drill: entry.link } : { view: 'summary' };
  const { done, step } = markOf('lesson', entry.name);
  return { lesson: entry.name, step: !done && step ? String(step) : undefined };
}

/** Links from before drills had their own words name them as the routes do. */
export function entryAt(course: Entry[], { lesson, drill }: Link): Entry | undefined {
  const wanted = drill ?? lesson ?? '';
  const shelf = course.filter(({ kind }) => kind === (drill ? 'drill' : 'lesson'));
  const namesOf = (entry: Entry): string[] => (entry.kind === 'drill' ? [entry.link, entry.name] : [entry.name]);
  const exact = shelf.find((entry) => namesOf(entry).includes(wanted));
  return exact ?? shelf.find((entry) => wanted && findWord(wanted, namesOf(entry)));
}

const SHELVES = [
  ['lesson', 'Lessons', 'Watch the reader work, one step at a time. Each takes a few minutes.'],
  ['drill', 'Drills', 'Something is wrong at the POS. Find the cause, fix it, and check it with a swipe.'],
] as const;

function tile(entry: Entry, index: number): JSX.Element {
  const mark = markOf(entry.kind, entry.name);
  return (
    <a key={entry.name} class="button" href={hrefOf(linkTo(entry))}>
      <span class="number">{mark.done ? '✓' : index + 1}</span>
      <strong>{entry.title}</strong>
      <span class="hint">{entry.about}</span>
      {(mark.done ?? mark.step) && <b class="hint">{markInWords(entry.kind, mark)}</b>}
    </a>
  );
}

export function Catalogue({ course }: { course: Entry[] }): JSX.Element[] {
  return SHELVES.map(([kind, heading, about]) => (
    <section key={kind} class="shelf" aria-label={heading}>
      <h2>{heading}</h2>
      <p>{about}</p>
      <div>{course.filter((entry) => entry.kind === kind).map(tile)}</div>
    </section>
  ));
}

/** What a trainer checks. The name is for the printed page, and is not stored. */
export function Summary({ course }: { course: Entry[] }): JSX.Element {
  const [trainee, setTrainee] = useState('');
  const rows = course.map((entry) => ({ ...entry, mark: markOf(entry.kind, entry.name) }));
  const counts = SHELVES.map(([kind]) => {
    const all = rows.filter((row) => row.kind === kind);
    return `${all.filter(({ mark }) => mark.done).length} of ${all.length} ${kind}s`;
  });
  const clear = (): void => {
    if (!confirm('This clears every mark, and cannot be undone.')) return;
    setMarks(undefined);
    setTrainee('');
    // This ends a lesson or a drill that is still open.
    go({ view: 'summary' });
  };
  return (
    <section class="box pad report" aria-labelledby="report-title">
      <h2 id="report-title">Course summary: {counts.join(' and ')} done</h2>
      <div class="row">
        <TextField label="Trainee's name" value={trainee} onEdit={setTrainee} />
        <Action name="Print" primary act={() => print()} />
        <Action name="Clear progress" act={clear} />
      </div>
      {!isSaved() && <p class="warning">This browser stores nothing, so print this before you close the page.</p>}
      <table>
        {rows.map(({ kind, name, title, mark }) => (
          <tr key={`${kind} ${name}`}>
            <th scope="row">{`${kind === 'drill' ? 'Drill' : 'Lesson'}: ${title}`}</th>
            <td>{markInWords(kind, mark)}</td>
            <td>{mark.done && new Date(mark.done).toLocaleDateString()}</td>
          </tr>
        ))}
      </table>
    </section>
  );
}
