const pending = new Set<() => void>();

function runPending(): void {
  for (const work of pending) work();
}

/** Runs `work` when this process exits, unless it is cancelled. All share one listener, since Node warns of many. */
export function atExit(work: () => void): void {
  if (pending.size === 0) process.on('exit', runPending);
  pending.add(work);
}

export function cancelAtExit(work: () => void): void {
  if (pending.delete(work) && pending.size === 0) process.off('exit', runPending);
}
