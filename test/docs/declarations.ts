import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** Each top-level statement starts in the first column. */
const statementsOf = (file) =>
  readFileSync(file, 'utf8')
    .replace(/^ *\/\*\*.*?\*\/\n/gms, '')
    .replace(/^ *(#private|private \w+);\n/gm, '')
    .split(/\n(?=[a-z])/)
    .map((statement) => statement.trim());

/** What an entry point and the files that it may import declare. Two files may use one name. */
function declarationsOf(entry) {
  const folder = dirname(entry);
  const shared = readdirSync(join(folder, 'types')).map((name) => join(folder, 'types', name));
  return [...shared, join(folder, 'index.d.cts'), entry]
    .flatMap(statementsOf)
    .map((statement) => statement.replace(/^declare /, '').replace(/\$\d\b/g, ''))
    .sort()
    .flatMap((text) => {
      const [, name] = /^(?:class|interface|type|const|function) (\w+)/.exec(text) ?? [];
      // A function that loads at its first call has the type of the one that it loads.
      return name && !text.endsWith(`: typeof ${name};`) ? [{ name, text }] : [];
    });
}

/** An entry point's names, and each declaration that they lead to and that is not in `seen`. */
export function publicApi(entry, seen) {
  const declarations = declarationsOf(entry);
  const exported = statementsOf(entry)
    .flatMap((statement) => /^export (?:type )?\{(.+)\}/.exec(statement)?.[1].match(/\w+/g) ?? [])
    .sort();
  const texts = [];
  const visit = (name) => {
    for (const { text } of declarations.filter((each) => each.name === name)) {
      if (seen.has(text)) continue;
      seen.add(text);
      texts.push(text);
      for (const used of text.match(/\b[A-Z]\w+/g) ?? []) visit(used);
    }
  };
  for (const name of exported) visit(name);
  return { exported, texts };
}
