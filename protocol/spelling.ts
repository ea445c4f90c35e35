/** Insertions, deletions, replacements and swaps of neighbours. */
function editDistance(from: string, to: string): number {
  const rows = [Array.from({ length: to.length + 1 }, (_, index) => index)];
  const at = (line: number, column: number): number => rows[line]?.[column] ?? Number.POSITIVE_INFINITY;
  for (let line = 0; line < from.length; line++) {
    const next = [line + 1];
    rows.push(next);
    for (let column = 0; column < to.length; column++) {
      const replaced = at(line, column) + (from[line] === to[column] ? 0 : 1);
      const isSwap = from[line] === to[column - 1] && from[line - 1] === to[column];
      const swapped = isSwap ? at(line - 1, column - 1) + 1 : replaced;
      next.push(Math.min(replaced, swapped, at(line, column + 1) + 1, at(line + 1, column) + 1));
    }
  }
  return at(from.length, to.length);
}

function folded(word: string): string {
  return word.toLowerCase().replace(/[\s_-]/g, '');
}

/** Finds a word whatever its letter case, hyphens or stray spaces. */
export function findWord<Word extends string>(given: string, words: readonly Word[]): Word | undefined {
  const wanted = folded(given);
  return words.find((word) => folded(word) === wanted);
}

/** The word that was most likely meant: one typo away for each three letters, or else one that is a part of the other. */
export function closeWord(given: string, words: readonly string[]): string | undefined {
  const wanted = folded(given.slice(0, 64));
  const ranked = words
    .map((word) => ({ word, other: folded(word), distance: editDistance(wanted, folded(word)) }))
    .sort((left, right) => left.distance - right.distance);
  const isTypo = ({ other, distance }: (typeof ranked)[number]): boolean =>
    3 * distance <= Math.min(Math.max(wanted.length, other.length), 9);
  const isPart = ({ other }: (typeof ranked)[number]): boolean =>
    (wanted.length >= 3 && other.includes(wanted)) || (other.length >= 4 && wanted.startsWith(other));
  return (ranked.find(isTypo) ?? ranked.find(isPart))?.word;
}

/** The `fix` for a wrong word: a close one if there is one, and the choices, or else where to find them. */
export function didYouMean(given: string, words: readonly string[], otherwise?: string): string {
  const close = closeWord(given, words);
  const listed = words.length <= 20 || (!close && !otherwise);
  const choices = listed && words.length > 0 ? `The choices are ${words.join(', ')}.` : close ? undefined : otherwise;
  return [close && `Did you mean "${close}"?`, choices].filter(Boolean).join(' ') || 'Leave it out.';
}
