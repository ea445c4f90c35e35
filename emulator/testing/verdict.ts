// What the vitest and Playwright fixtures both say at the end of a test.
import { partsOf } from '../reader/parts.ts';
import type { Reader } from '../reader/types.ts';

/** Closes the reader, and gives a line for each thing that makes its test doubtful. */
export async function closeWithWarnings(reader: Reader): Promise<string[]> {
  const { line, journal } = partsOf(reader);
  // A POS that has just closed its port may have left a swipe unread.
  if (!line.closed) await line.afterAdmitting(() => undefined);
  reader.close();
  return [
    ...reader.warnings().map(({ code, message }) => `SecureMag ${code}: ${message}`),
    ...[...journal.waits].map((why) => `SecureMag: The test ended during a wait, which it should await. ${why()}`),
  ];
}

/** Under the option `strict`, warnings fail the test. Otherwise they are printed with it. */
export function reportWarnings(reader: Reader, warnings: readonly string[]): void {
  if (warnings.length === 0) return;
  if (partsOf(reader).options.strict)
    throw new Error(`This test is doubtful, and its reader is strict.\n${warnings.join('\n')}`);
  console.warn(warnings.join('\n'));
}
