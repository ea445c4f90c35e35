import { stringify } from 'yaml';
import type { ReaderOptions } from '../../reader/options.ts';
import { SCENARIO_VERSION } from './scenario-schema.ts';

/** In the core schema, text that looks like a number is quoted, so other YAML readers keep its digits too. */
export function scenarioHead(name: string, about: string | undefined, reader: ReaderOptions): string {
  return `${stringify({ version: SCENARIO_VERSION, name, about, reader }, { lineWidth: 0 })}steps:\n`;
}

export function stepText(step: Record<string, unknown>): string {
  const [[kind, value]] = Object.entries(step) as [[string, unknown]];
  return `  - ${kind}: ${stringify(value, { collectionStyle: 'flow', lineWidth: 0, blockQuote: false, doubleQuotedAsJSON: true }).trim()}\n`;
}
