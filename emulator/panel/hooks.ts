import { useEffect, useState } from 'preact/hooks';
import { api, inWords } from './api.ts';
import type { Session } from './session.ts';

type Asked<Answer> = { answer?: Answer; error?: string };

/** The answer to a request, asked again whenever the request or `version` changes. With no path, nothing is asked. */
export function useAnswer<Answer>(path: string | undefined, body?: object, version?: unknown): Asked<Answer> {
  const [state, setState] = useState<Asked<Answer>>({});
  useEffect(() => {
    if (path === undefined) return setState({});
    const stale = new AbortController();
    api<Answer>(body ? 'POST' : 'GET', path, body, stale.signal).then(
      (answer) => stale.signal.aborted || setState({ answer }),
      (error) => stale.signal.aborted || setState({ error: inWords(error) }),
    );
    return () => stale.abort();
  }, [path, JSON.stringify(body), version]);
  return state;
}

/** The answer of one of the reader's routes, fetched again after anything has happened to it. */
export function useFresh<Answer>({ reader, scope }: Session, route: string | undefined): Answer | undefined {
  return useAnswer<Answer>(route && `readers/${reader.id}/${route}`, undefined, `${scope} ${reader.lastEvent}`).answer;
}

export function isNarrow(): boolean {
  return matchMedia('(max-width: 700px)').matches;
}

/** A submit handler that is given the form's filled-in values. */
export function onValues(handle: (values: Record<string, string>) => unknown): (event: SubmitEvent) => void {
  return (event) => {
    event.preventDefault();
    const entries = [...new FormData(event.target as HTMLFormElement)].map(([name, value]) => [name, String(value)]);
    handle(Object.fromEntries(entries.filter(([, value]) => value !== '')));
  };
}
