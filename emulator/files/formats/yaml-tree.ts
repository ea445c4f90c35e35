import {
  Composer,
  type CST,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type Node,
  Parser,
} from 'yaml';
import { type ErrorCode, SecureMagError } from '../../../protocol/errors.ts';
import { quote } from '../../../protocol/text.ts';

const MOST_NESTING = 32;
const MOST_ALIASES = 1000;
const MOST_VALUES = 1_000_000;
/** A list of steps may be far longer, but no list of numbers or words has a use for more. */
const MOST_PLAIN_ITEMS = 65_536;
const MOST_KEYS = 10_000;
const EXCESSES = {
  nesting: [`nesting is over the limit of ${MOST_NESTING} levels`, 'Flatten it.'],
  aliases: [`aliases are over the limit of ${MOST_ALIASES} uses`, 'Use "repeat" instead.'],
  values: [`the file expands to over ${MOST_VALUES} values`, 'Use "repeat", or split it.'],
  items: [`a list is over the limit of ${MOST_PLAIN_ITEMS} plain values`, 'Check that it is the right file.'],
  keys: [`a map is over the limit of ${MOST_KEYS} keys`, 'Check that it is the right file.'],
} as const;
/** The parser's tree takes some 200 bytes for each byte of text, so finished items of lists are taken out this often. */
const TOKENS_AT_ONCE = 20_000;

/** Where a value is: its line if that holds all of it, or else the places of its parts too. */
export type Place = number | { line: number; parts: Map<string, Place> | Place[] };

type Collection = CST.BlockMap | CST.BlockSequence | CST.FlowCollection;

const isList = (token: Collection): boolean =>
  token.type === 'block-seq' || ('start' in token && token.start.source === '[');
const startOf = (node: unknown): number => (isNode(node) && node.range?.[0]) || 0;

/** The same collection with only some of its items, as the parser would have closed it. */
function closed(token: Collection, items: Collection['items'][number][]): CST.Token {
  if (token.type !== 'flow-collection') return { ...token, items } as CST.Token;
  const list = isList(token);
  const end: CST.SourceToken = {
    ...token.start,
    type: list ? 'flow-seq-end' : 'flow-map-end',
    source: list ? ']' : '}',
  };
  // Until a list closes, the parser holds each plain item as a key that may yet get a value.
  const isPlain = ({ sep, value }: CST.CollectionItem): boolean =>
    list && !!sep && !value && !sep.some(({ type }) => type === 'map-value-ind');
  return {
    ...token,
    end: [end],
    items: items.map((item) => (isPlain(item) && item.key ? { start: item.start, value: item.key } : item)),
  };
}

/** Reads YAML or JSON into plain values, with every scalar as text, in far less memory than its syntax tree takes. */
export class TreeReader {
  readonly #name: string;
  readonly #code: ErrorCode;
  readonly #lines = new LineCounter();
  /** By name, in the order of the file. */
  readonly #anchors = new Map<string, Node[]>();
  /** The items that were taken out of each list. They follow its first. */
  readonly #taken = new Map<CST.Token | undefined, { values: unknown[]; places: Place[]; plain: number }>();
  #aliases = 0;
  #values = 0;

  constructor(name: string, code: ErrorCode) {
    this.#name = name;
    this.#code = code;
    this.#lines.addNewLine(0);
  }

  read(text: string, tokensAtOnce = TOKENS_AT_ONCE): { value: unknown; place: Place } {
    const parser = new Parser(this.#lines.addNewLine);
    const tokens: CST.Token[] = [];
    let count = 0;
    let hasAnchors = false;
    for (const lexeme of new Lexer().lex(text)) {
      for (const token of parser.next(lexeme))
        if (!['newline', 'comment', 'space'].includes(token.type)) tokens.push(token);
      // The composer recurses, so depth is measured on the way in.
      if (parser.stack.length > MOST_NESTING + 2) this.#tooMuch('nesting', parser.offset);
      // So many parts outside any value are mistakes, or other documents, and the first of them is reported below.
      if (tokens.length > MOST_KEYS) break;
      hasAnchors ||= lexeme.startsWith('&');
      if (++count % tokensAtOnce === 0) this.#takeFinished(parser.stack, hasAnchors);
    }
    const contents = this.#compose([...tokens, ...parser.end()], text.length);
    return { value: this.#valueOf(contents, 0), place: this.#placeOfItem(contents) };
  }

  #lineAt(offset: number): number {
    return Math.max(this.#lines.linePos(offset).line, 1);
  }

  #refuse(offset: number, cause: string, fix: string, code = this.#code): never {
    throw new SecureMagError(code, `${this.#name}:${this.#lineAt(offset)}: ${cause}`, fix);
  }

  #tooMuch(what: keyof typeof EXCESSES, offset: number): never {
    const [cause, fix] = EXCESSES[what];
    this.#refuse(offset, cause, fix, 'TOO_LARGE');
  }

  #compose(tokens: CST.Token[], end?: number): Node | null {
    const composer = new Composer({ schema: 'failsafe', uniqueKeys: false, keepSourceTokens: true });
    const [document, another] = composer.compose(tokens, true, end);
    const error = document?.errors[0];
    if (error) {
      const quoting = error.code === 'BAD_SCALAR_START' || error.code === 'BAD_DQ_ESCAPE';
      const fix = quoting ? "Put text with % or \\ in single quotes: '%B4111…'." : 'Correct the YAML or JSON there.';
      this.#refuse(error.pos[0], error.message, fix);
    }
    if (another) this.#refuse(another.range[0], 'The file holds more than one document', 'Keep one.');
    return document?.contents ?? null;
  }

  #takeFinished(stack: readonly CST.Token[], hasAnchors: boolean): void {
    const compose = (token: Collection, items: Collection['items'][number][]): Node | null =>
      this.#compose([{ type: 'document', offset: token.offset, start: [], value: closed(token, items) }]);
    for (const [depth, token] of stack.entries()) {
      if (!('items' in token)) continue;
      // The parser may still add to the last two items.
      const finished = token.items.slice(0, -2);
      if (hasAnchors) this.#noteAnchors(compose(token, token.items.slice(0, -1)));
      if (!isList(token) && finished.length > MOST_KEYS) this.#tooMuch('keys', token.offset);
      const list = isList(token) && finished.length > 1 && compose(token, finished);
      if (!isSeq(list)) continue;
      const taken = this.#taken.get(token) ?? { values: [], places: [], plain: 0 };
      this.#taken.set(token, taken);
      for (const item of list.items.slice(1)) {
        taken.values.push(this.#valueOf(item, depth));
        taken.places.push(this.#placeOfItem(item));
        if (!isMap(item) && ++taken.plain > MOST_PLAIN_ITEMS) this.#tooMuch('items', token.offset);
      }
      token.items.splice(1, finished.length - 1);
    }
  }

  #noteAnchor(node: Node): void {
    if (!node.anchor) return;
    const known = this.#anchors.get(node.anchor) ?? [];
    if (known.some((other) => startOf(other) === startOf(node))) return;
    if (known.length >= MOST_ALIASES) known.shift();
    known.push(node);
    known.sort((left, right) => startOf(left) - startOf(right));
    this.#anchors.set(node.anchor, known);
  }

  /** An item that is taken out early may name an anchor in a part that is not yet read. */
  #noteAnchors(node: unknown): void {
    if (isNode(node)) this.#noteAnchor(node);
    if (isSeq(node)) for (const item of node.items) this.#noteAnchors(item);
    if (isMap(node)) for (const { key, value } of node.items) for (const part of [key, value]) this.#noteAnchors(part);
  }

  #valueOf(node: unknown, depth: number): unknown {
    if (!isNode(node)) return null;
    const offset = startOf(node);
    if (depth > MOST_NESTING) this.#tooMuch('nesting', offset);
    this.#count(1, offset);
    if (isAlias(node)) {
      if (++this.#aliases > MOST_ALIASES) this.#tooMuch('aliases', offset);
      const anchor = this.#anchors.get(node.source)?.findLast((each) => startOf(each) <= offset);
      if (!anchor) this.#refuse(offset, 'an alias has no anchor', 'Put text that starts with * in quotes.');
      // What was taken out of a list was counted once, and now stands twice.
      this.#count(3 * (this.#taken.get(anchor.srcToken)?.values.length ?? 0), offset);
      return this.#valueOf(anchor, depth);
    }
    this.#noteAnchor(node);
    if (isScalar(node)) return node.type === 'PLAIN' && /^(|~|null)$/i.test(String(node.value)) ? null : node.value;
    if (isSeq(node)) {
      const values = node.items.map((item) => this.#valueOf(item, depth + 1));
      const taken = this.#taken.get(node.srcToken)?.values;
      return taken ? values.slice(0, 1).concat(taken, values.slice(1)) : values;
    }
    const entries = new Map<string, unknown>();
    for (const { key, value } of node.items) {
      const label = String(this.#valueOf(key, depth + 1));
      if (entries.has(label)) {
        const at = startOf(key) || offset;
        this.#refuse(at, `the key ${quote(label)} is given twice`, 'Keep one. In a list, each item starts with "- ".');
      }
      entries.set(label, this.#valueOf(value, depth + 1));
    }
    return Object.fromEntries(entries);
  }

  #count(values: number, offset: number): void {
    this.#values += values;
    if (this.#values > MOST_VALUES) this.#tooMuch('values', offset);
  }

  #placeOfItem(item: unknown): Place {
    return this.#placeOf(item, this.#lineAt(startOf(item)));
  }

  /** `line` is that of the node's key, if it has one. */
  #placeOf(node: unknown, line: number): Place {
    if (!(isSeq(node) || isMap(node)) || this.#lineAt((node.range?.[1] ?? 1) - 1) <= line) return line;
    if (isSeq(node)) {
      const places = node.items.map((item) => this.#placeOfItem(item));
      return { line, parts: places.slice(0, 1).concat(this.#taken.get(node.srcToken)?.places ?? [], places.slice(1)) };
    }
    const lineOfKey = (key: unknown): number => (isNode(key) && key.range ? this.#lineAt(key.range[0]) : line);
    const parts = new Map(node.items.map(({ key, value }) => [String(key), this.#placeOf(value, lineOfKey(key))]));
    return { line, parts };
  }
}
