import type { WireOptions } from '../../../protocol/parse/options.ts';
import type { Budget } from '../find/budget.ts';
import { base64Runs, columns, dumps, hexRuns, markedBytes, numberLists } from './byte-encodings.ts';
import { decimalReads, prefixedReads } from './log-lines.ts';
import * as texts from './text-encodings.ts';
import type { View } from './view.ts';

/** Takes one kind of wrapping off a text, in each way that could be right. */
type Unwrapper = (view: View) => View[];

/** Where two give the same item, the earlier counts. */
const FOR_TEXT: Unwrapper[] = [
  texts.escapes,
  texts.percentEncoding,
  texts.quotedPrintable,
  texts.markup,
  hexRuns,
  dumps,
  markedBytes,
  numberLists,
  decimalReads,
  base64Runs,
  columns,
  prefixedReads,
  texts.joinedLines,
  texts.quotedReads,
  texts.lostPlusSigns,
];
/** Such as base64, in a URL, in JSON. */
export const MOST_WRAPPINGS = 3;
const SHORTEST_WRAPPING = 5;

function isBinary({ text, encoding }: View): boolean {
  if (encoding && /[^\s -~]/.test(text.slice(0, 8))) return true;
  return /[\0-\x08\x0e-\x1a\x80-\x9f\xf0]/.test(text.slice(0, 64));
}

/** A view, then all that taking one wrapping off it gives, then two, and so on while the budget lasts. */
export function* layersOf(outer: View, wire: WireOptions, budget: Budget): Generator<View[]> {
  const byteUnwrappers: Unwrapper[] = [(view) => texts.keystrokes(view, wire), texts.withoutReportIds, texts.wideText];
  const unwrapped = (view: View): View[] => {
    if (budget.spent || view.text.length < SHORTEST_WRAPPING) return [];
    const binary = isBinary(view);
    const inner = (binary ? byteUnwrappers : FOR_TEXT).flatMap((unwrap) => unwrap(view));
    for (const { text } of binary ? inner : [view, ...inner]) budget.read(text.length);
    return inner;
  };
  yield [outer];
  let layer = [...FOR_TEXT, ...byteUnwrappers].flatMap((unwrap) => unwrap(outer));
  yield layer;
  for (let depth = 2; depth <= MOST_WRAPPINGS; depth++) {
    layer = layer.flatMap(unwrapped);
    yield layer;
  }
}
