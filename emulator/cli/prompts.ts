import { createInterface } from 'node:readline';
import { visible } from '../../protocol/text.ts';
import type { Prompts } from '../scenario/hardware/run.ts';
import { note } from './terminal.ts';

/** Whoever is at the terminal. Once the input has ended, nothing waits for them. */
export function terminalPrompts(): Prompts & { leave(): void } {
  const input = createInterface({ input: process.stdin, terminal: false });
  const lines = input[Symbol.asyncIterator]();
  const tell = (text: string): void => note(visible(text));
  return {
    tell,
    async confirm(text) {
      tell(text);
      await lines.next();
    },
    leave: () => input.close(),
  };
}
