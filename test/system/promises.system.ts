import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../command.ts';
import { JAVAC, JUNIT, machineWithoutNode } from './release.ts';

// The folder has the clients as 0.2.0 shipped them, a program for each, and what those printed with that release.
const RELEASED = `${ROOT}test/released/0c60f1b/clients`;
const seen = (output) => output.match(/^SEEN .*/gm);
const machine = machineWithoutNode();

describe.each([
  [
    'the client that users copied then',
    RELEASED,
    `${RELEASED}/SecureMagExtension.java`,
    `${RELEASED}/SecureMagReader.cs`,
  ],
  ["today's client", '', 'src/test/java/securemag/SecureMagExtension.java', 'SecureMagReader.cs'],
])('a program for 0.2.0, with %s', (_, pythonPath, java, csharp) => {
  it.each([
    [
      'Python',
      `cp '${RELEASED}/program.py' . && PYTHONPATH='${pythonPath}' securemag exec -- venv/bin/python -B program.py`,
    ],
    [
      'Java',
      `rm -rf out; ${JAVAC} -cp junit.jar -d out '${RELEASED}/Program.java' '${java}' && ${JUNIT} --select-class Program`,
    ],
    ['C#', `mcs -out:Program.exe '${RELEASED}/Program.cs' '${csharp}' && mono Program.exe`],
  ])('sees the same in %s', async (_language, command) => {
    const output = await machine.sh(command);
    expect(seen(output), output).toEqual(seen(readFileSync(`${RELEASED}/program.txt`, 'utf8')));
  });
});
