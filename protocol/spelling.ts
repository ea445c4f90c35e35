function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let line = 0; line < from.length; line++) {
    const next = [line + 1];
    for (let column = 0; column < to.length; column++) {
      const replaced = (row[column] as number) + (from[line] === to[column] ? 0 : 1);
      next.push(Math.min(replaced, (row[column + 1] as number) + 1, (next[column] as number) + 1));
    }
    row = next;
  }
  return row[to.length] as number;
}

function folded(word: string): string {
  return word.toLowerCase().replace(/[\s_-]/g, '');
}

/** Finds a word whatever its letter case, hyphens or stray spaces. */
export function findWord<Word extends string>(given: string, words: readonly Word[]): Word | undefined {
  const wanted = folded(given);
  return words.find((word) => folded(word) === wanted);
}

export function nearestWord(given: string, words: readonly string[]): string {
  const wanted = folded(given.slice(0, 64));
  const distances = words.map((word) => editDistance(wanted, folded(word)));
  return words[distances.indexOf(Math.min(...distances))] ?? '';
}

/** The `fix` for a misspelt word. */
export function didYouMean(given: string, words: readonly string[]): string {
  const choices = words.length <= 20 ? ` The choices are ${words.join(', ')}.` : '';
  return `Did you mean "${nearestWord(given, words)}"?${choices}`;
}
