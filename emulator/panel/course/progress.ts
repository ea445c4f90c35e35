import { load, save } from '../storage.ts';

type Kind = 'lesson' | 'drill';

interface Mark {
  /** When it was first done. */
  done?: string;
  /** The most help that was taken before that. */
  help?: 'hints' | 'the answer';
  /** Where a lesson was left, with no step skipped on the way there. */
  step?: number;
}

const VERSION = 1;
/** Holds the marks where the browser will not. */
let unsaved: Record<string, Mark> | undefined;

function marks(): Record<string, Mark> {
  const stored = load<{ version: number; marks: Record<string, Mark> }>('localStorage', 'progress');
  return unsaved ?? ((stored?.version === VERSION && stored.marks) || {});
}

export function isSaved(): boolean {
  return unsaved === undefined;
}

export function setMarks(all: Record<string, Mark> | undefined): void {
  unsaved = save('localStorage', 'progress', all && { version: VERSION, marks: all }) ? undefined : (all ?? {});
  // The browser itself tells only the other tabs.
  dispatchEvent(new Event('storage'));
}

export function markOf(kind: Kind, name: string): Mark {
  return marks()[`${kind} ${name}`] ?? {};
}

/** The first time that something is done stands, and starting again does not undo help that was taken. */
export function mark(kind: Kind, name: string, change: Mark): void {
  const old = markOf(kind, name);
  const help = old.done || old.help === 'the answer' ? old.help : (change.help ?? old.help);
  setMarks({ ...marks(), [`${kind} ${name}`]: { ...old, ...change, done: old.done ?? change.done, help } });
}

export function markInWords(kind: Kind, { done, help, step }: Mark): string {
  if (done) return help ? `Done with help: ${help}` : kind === 'drill' ? 'Done alone' : 'Done';
  return step ? `Left at step ${step}` : help ? `Not done, took ${help}` : 'Not done';
}
