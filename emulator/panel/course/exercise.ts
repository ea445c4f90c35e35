import { useEffect, useRef, useState } from 'preact/hooks';
import type { PageAnswer } from '../../control/routes/lessons.ts';
import { go } from '../link.ts';
import type { Session } from '../session.ts';
import type { Entry } from './catalogue.tsx';

export interface ExerciseProps<Kind> {
  session: Session;
  entry: Entry & { kind: Kind };
  /** The one after this in the course. */
  next: Entry | undefined;
}

/** Gives a lesson or a drill a reader of its own. After a reload that is the one that it had, and `resumed` is true. */
export function useExercise<Page extends PageAnswer>({ session, entry }: ExerciseProps<unknown>) {
  const [made, setMade] = useState<{ id: string; resumed: boolean }>();
  // Nothing is played until the page shows that reader, or the new words would stand over the old sale.
  const own = made?.id === session.reader.id ? made : undefined;
  const left = useRef(new AbortController()).current;
  useEffect(() => {
    void session.open(`${entry.kind}s/${encodeURIComponent(entry.name)}`, undefined, left.signal).then(setMade);
    return () => left.abort();
  }, []);

  // Turning to another reader ends it, and so does a restart of the emulator.
  const scope = useRef<string | undefined>(undefined);
  useEffect(() => {
    if (own) scope.current ??= session.scope;
    if (scope.current && scope.current !== session.scope) go({});
  }, [session.scope, own]);

  const play = async (route: string, body: object): Promise<Page | undefined> => {
    const page = await session.act<Page>(route, body);
    if (!page || left.signal.aborted) return undefined;
    session.showPage(page);
    return page;
  };
  return { own, play };
}
