import { plural, visible } from '../../protocol/text.ts';
import type { ServedReader } from '../control/served-reader.ts';

const MOST_SHOWN = 20;

/** The warnings of a run, including those of readers that were reset or removed before its end. */
export class WarningLog {
  strict = false;
  readonly #lines: string[] = [];
  #count = 0;

  get fails(): boolean {
    return this.strict && this.#count > 0;
  }

  watch(served: ServedReader): void {
    const whose = served.id === 'default' ? '' : `reader ${served.id}: `;
    served.onWarnings = (warnings) => {
      this.#count += warnings.length;
      for (const { code, message } of warnings.slice(0, MOST_SHOWN - this.#lines.length))
        this.#lines.push(`securemag: warning: ${whose}${code}: ${visible(message)}`);
    };
  }

  /** Empty where there was no warning. */
  lines(): string[] {
    const more = this.#count - this.#lines.length;
    return [
      ...this.#lines,
      ...(more > 0 ? [`securemag: ${plural(more, 'more warning')} did not fit here.`] : []),
      ...(this.fails ? ['securemag: The run fails, because it is strict and has warnings.'] : []),
    ];
  }
}
