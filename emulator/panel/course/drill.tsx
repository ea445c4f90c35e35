import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { DrillPageAnswer } from '../../control/routes/lessons.ts';
import { Action } from '../controls.tsx';
import { go } from '../link.ts';
import { load, save } from '../storage.ts';
import { Bar } from './bar.tsx';
import { linkTo } from './catalogue.tsx';
import { type ExerciseProps, useExercise } from './exercise.ts';
import { mark } from './progress.ts';

const UNEXPECTED = 'the reader did not send what this drill expects';
const TASK = 'Look at the POS and inside the reader, fix what is wrong, and then check.';

interface Attempt {
  reader: string;
  symptom: DrillPageAnswer;
  hints: number;
  answer?: string;
  check?: DrillPageAnswer;
}

function Verdict({ check, approved }: { check: DrillPageAnswer; approved: boolean }): JSX.Element {
  const fixed = check.verdict === 'fixed';
  const but = check.verdict === 'cause-remains' ? 'not by the fix that this drill is about' : UNEXPECTED;
  const why = approved ? `The sale went through, but ${but}.` : 'The POS shows the swipe that failed.';
  return (
    <p class={fixed ? 'success' : 'warning'}>
      <strong>{fixed ? 'Fixed.' : 'Not fixed yet.'}</strong> {fixed ? check.narration : why}
    </p>
  );
}

export function DrillBar(props: ExerciseProps<'drill'>): JSX.Element | null {
  const { session, entry, next } = props;
  const [attempt, setAttempt] = useState<Attempt>();
  const { own, play } = useExercise<DrillPageAnswer>(props);
  const start = async (): Promise<void> => {
    const page = await play('drill', { part: 'symptom' });
    if (page && own) setAttempt({ reader: own.id, symptom: page, hints: 0 });
  };
  useEffect(() => {
    const stored = load<Attempt>('sessionStorage', 'drill');
    if (own?.resumed && stored?.reader === own.id) setAttempt(stored);
    else if (own) void start();
  }, [own]);
  useEffect(() => void (attempt && save('sessionStorage', 'drill', attempt)), [attempt]);
  useEffect(() => attempt && session.showPage(attempt.symptom), [attempt?.symptom]);
  if (!attempt) return null;

  const { symptom, hints, answer, check } = attempt;
  const change = (part: Partial<Attempt>): void => setAttempt((old) => old && { ...old, ...part });
  const runCheck = async (): Promise<void> => {
    const page = await play('drill', { part: 'check' });
    change({ check: page });
    // Another tab may have cleared the marks since the help was taken.
    const help = answer !== undefined ? 'the answer' : hints > 0 ? 'hints' : undefined;
    if (page?.verdict === 'fixed') mark('drill', entry.name, { done: new Date().toISOString(), help });
  };
  const hint = (): void => {
    mark('drill', entry.name, { help: 'hints' });
    change({ hints: hints + 1 });
  };
  const showAnswer = async (): Promise<void> => {
    mark('drill', entry.name, { help: 'the answer' });
    change({ answer: (await play('drill', { part: 'answer' }))?.narration, check: undefined });
  };
  const passed = check?.verdict === 'fixed';
  const moreHints = hints < entry.hints.length;
  // A verdict is about the swipes of its check, so it goes once the reader or the POS has moved on.
  const current = check?.version === session.pos.version;
  const prompt = passed ? 'You have passed this drill.' : hints === 0 && answer === undefined && TASK;
  const onward = next ? 'Next drill' : 'Finish';
  const actions = (
    <>
      <Action name={passed ? onward : 'Check with a swipe'} primary act={passed ? () => go(linkTo(next)) : runCheck} />
      <Action name="Hint" act={!passed && moreHints && hint} />
      <Action name="Show the answer" act={!passed && !moreHints && answer === undefined && showAnswer} />
      <Action name="Start again" act={start} />
      <Action name="Leave" act={() => go({})} />
    </>
  );
  const given = entry.hints.slice(0, hints).map((text, index) => [`Hint ${index + 1}`, text]);
  if (answer !== undefined) given.push(['The answer, now done for you', answer]);
  return (
    <Bar heading={`Drill: ${entry.title}`} running actions={actions}>
      <p>{symptom.narration}</p>
      {given.map(([name, text]) => (
        <p key={name} class="hint">
          <strong>{name}:</strong> {text}
        </p>
      ))}
      {check && current ? (
        <Verdict check={check} approved={session.pos.sale?.outcome?.gateway?.approved === true} />
      ) : (
        prompt && <p class="hint">{prompt}</p>
      )}
    </Bar>
  );
}
