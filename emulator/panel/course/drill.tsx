import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { DrillEntry } from '../../control/routes/lessons.ts';
import { go } from '../link.ts';
import { Bar } from './bar.tsx';
import { type ExerciseProps, useExercise } from './exercise.ts';

function Attempt({ session, shop, entry, next, restart }: ExerciseProps<DrillEntry> & { restart(): void }) {
  const [symptom, setSymptom] = useState<string>();
  const [hints, setHints] = useState(0);
  const [answer, setAnswer] = useState<string>();
  const [failures, setFailures] = useState(0);
  const [praise, setPraise] = useState<string>();
  const play = useExercise(session, shop, `drills/${encodeURIComponent(entry.name)}`, async (playFirst) =>
    setSymptom((await playFirst('drill', { part: 'symptom' }))?.narration),
  );
  if (symptom === undefined) return null;

  const check = async (): Promise<void> => {
    const page = await play('drill', { part: 'check', ...shop.host });
    if (page?.failure) setFailures((count) => count + 1);
    else setPraise(page?.narration);
  };
  const help = async (): Promise<void> => {
    if (hints < entry.hints.length) return setHints(hints + 1);
    if (answer !== undefined) return restart();
    setAnswer((await play('drill', { part: 'answer', ...shop.host }))?.narration);
    setFailures(0);
  };
  const solved = praise !== undefined;
  const onward = (): unknown => (solved ? go(next ? { drill: next.name } : { view: 'lessons' }) : check());
  return (
    <Bar
      heading={`Drill: ${entry.title}`}
      stage={solved ? 'solved' : 'open'}
      actions={
        <>
          <button type="button" class="primary" onClick={onward}>
            {solved ? (next ? 'Next drill' : 'Finish') : 'Check with a swipe'}
          </button>
          {!solved && (
            <button type="button" onClick={help}>
              {hints < entry.hints.length ? 'Hint' : answer === undefined ? 'Show the answer' : 'Start again'}
            </button>
          )}
          <button type="button" onClick={() => go({})}>
            Leave
          </button>
        </>
      }
    >
      <p>{symptom}</p>
      {solved ? (
        <p class="success">
          <strong>Fixed.</strong> {praise}
        </p>
      ) : (
        <>
          {answer === undefined ? (
            <p class="aside">
              {entry.hints[hints - 1] ?? 'Look at the POS and inside the reader, fix what is wrong, and then check.'}
            </p>
          ) : (
            <p class="aside">
              <strong>The answer, now done for you:</strong> {answer}
            </p>
          )}
          {failures > 0 && (
            <p class="warning">Not fixed yet{failures > 1 && `, after ${failures} checks`}. See what the POS shows.</p>
          )}
        </>
      )}
    </Bar>
  );
}

export function DrillBar(props: ExerciseProps<DrillEntry>): JSX.Element {
  const [attempt, setAttempt] = useState(0);
  return <Attempt key={attempt} {...props} restart={() => setAttempt(attempt + 1)} />;
}
