import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { parseSource } from '../../emulator/files/formats/document.ts';
import { DURATION } from '../../emulator/files/formats/values.ts';
import { scenarioJsonSchema } from '../docs/scenario-schema.ts';
import { refusal } from '../support.ts';

const read = (text) => parseSource('a.yaml', text, 'BAD_SCENARIO');
const numbers = (count) => Array.from({ length: count }, (_, index) => String(index));

describe('a YAML or JSON document', () => {
  // Each is just long enough to be read in pieces, and the yaml package's own reading is the reference.
  it.each([
    [
      'a block list',
      `a:\n${numbers(5100)
        .map((each) => `- ${each}\n`)
        .join('')}b: c\n`,
      5001,
    ],
    ['a flow list', `{ "a": [\n${numbers(7000).join(',\n')}\n], "b": "c" }`, 5001],
    [
      'a flow list of pairs',
      `a: [\n${numbers(5001)
        .map((each) => ` k: ${each}`)
        .join(',\n')}]`,
      5001,
    ],
    [
      'a list with aliases',
      `{ x: [&one { k: &two v }], a: [\n*one,\n*two,\n&two w,\n${numbers(7000).join(',\n')},\n*two] }`,
      5001,
    ],
  ])('keeps every value and line of %s', (_, text, line) => {
    const { value, lineOf } = read(text);
    expect(JSON.stringify(value)).toBe(JSON.stringify(parse(text, { schema: 'failsafe' })));
    expect([0, 1, 4999].map((index) => lineOf(['a', index]))).toEqual([2, 3, line]);
  });

  it('takes nothing, ~ and null as absent, unless they are quoted', () => {
    expect(read('a:\nb: ~\nc: NULL\nd: "null"\ne: nulls\nf: annull\ng: 007').value).toEqual({
      a: null,
      b: null,
      c: null,
      d: 'null',
      e: 'nulls',
      f: 'annull',
      g: '007',
    });
  });

  it('gives the line of a part, or of the nearest thing that holds it', () => {
    const { lineOf } = read('\n# note\nfirst: 1\nkey-lifetime:\n  - a\n  - b: 1\n    c: [1, 2]\n');
    const paths = [[], ['first'], ['keyLifetime'], ['keyLifetime', 1, 'c', 1], ['keyLifetime', 9], ['first', 'x']];
    expect(paths.map((path) => lineOf(path))).toEqual([3, 3, 4, 7, 4, 3]);
  });

  it.each([
    ['a code fence', '\n  ```yaml \na: b\n```\n'],
    ['old Mac line ends', '# note\ra: b\r'],
    ['a no-break space', 'a:\u00a0b'],
    ['comments in JSON', '  // one\n// two\n {\n  // three\n"a": "b"\n}'],
  ])('is read in spite of %s', (_, text) => expect(read(text).value).toEqual({ a: 'b' }));

  it('keeps what only looks like a comment or a fence', () => {
    expect(read('a: |\n  // {\n  ```\n').value).toEqual({ a: '// {\n```\n' });
    expect(read('{ "a": "b//c" }').value).toEqual({ a: 'b//c' });
    expect(read('# track3: #1?\ntrack3: # none\n').value).toEqual({ track3: null });
  });

  it.each([
    ['a: 1\n\na: 2', /^BAD_SCENARIO: a\.yaml:3: the key "a" is given twice \| Keep one\. In a list/],
    ['a: 1\n---\nb: 2', /^BAD_SCENARIO: a\.yaml:2: The file holds more than one document \| Keep one\.$/],
    ['a: 1\nb: %B1?', /^BAD_SCENARIO: a\.yaml:2: .* \| Put text with %/],
    ['a: "\\q"', /^BAD_SCENARIO: a\.yaml:1: .* \| Put text with %/],
    ['a: [1', /^BAD_SCENARIO: a\.yaml:1: .* \| Correct the YAML or JSON there\.$/],
    ['a: 1\nb: *x\nc: &x 1', /^BAD_SCENARIO: a\.yaml:2: an alias has no anchor \| Put text that starts with \*/],
    ['track3: #123?', /^BAD_SCENARIO: a\.yaml:1: a track that starts with # is a comment in YAML \| Put it in single/],
    ['a: 1\n  - Masked_3 :  #123?x  ', /^BAD_SCENARIO: a\.yaml:2: a track that starts with #/],
    ['a: { b: 1, track-3: #123?, c: 2 }', /^BAD_SCENARIO: a\.yaml:1: a track that starts with #/],
    [`a:\n ${'['.repeat(40)}`, /^TOO_LARGE: a\.yaml:2: nesting is over the limit of 32 levels \| Flatten it\.$/],
    ['a: &x [*x]', /^TOO_LARGE: a\.yaml:1: nesting is over the limit of 32 levels/],
    [
      `a: &x 1\nb: [${'*x,'.repeat(1001)}]`,
      /^TOO_LARGE: a\.yaml:2: aliases are over the limit of 1000 uses \| Use "repeat"/,
    ],
  ])('is refused with its line and cause (%#)', (text, cause) => expect(refusal(() => read(text))).toMatch(cause));

  it('may nest 32 deep and use 1000 aliases', () => {
    expect(read(`${'['.repeat(32)}a${']'.repeat(32)}`).value.flat(32)).toEqual(['a']);
    expect(read(`a: &x 1\nb: [${'*x,'.repeat(1000)}]`).value.b).toEqual(Array(1000).fill('1'));
  });

  it('lets an error that is not a mistake in the file pass as it is', () => {
    const fault = new RangeError('ours');
    expect(() =>
      read('a: 1').check([], () => {
        throw fault;
      }),
    ).toThrow(fault);
  });
});

describe('a duration', () => {
  it.each(Object.entries({ '500ms': 500, ' 1.25 S ': 1250, '2m': 120_000, '2min': 120_000, '8784h': 31_622_400_000 }))(
    'of %j is %d ms',
    (text, ms) => expect(DURATION.read(text)).toBe(ms),
  );

  it.each(Object.entries({ 5: 'unit', x5s: 'unit', '5sx': 'unit', '1.s': 'unit', '8785h': 'at most a year' }))(
    'of %j is refused',
    (text, cause) => expect(() => DURATION.read(text)).toThrow(cause),
  );
});

it("lets an editor's schema take unquoted digits wherever they are a valid text", () => {
  const { $schema, properties } = scenarioJsonSchema();
  const { ksn, firmware, cipher, requireMac } = properties.reader.properties;
  expect($schema).toContain('draft-07');
  expect([ksn.type, ksn.format]).toEqual([['string', 'number'], undefined]);
  expect(firmware.enum).toEqual(['3.19', '5.28', 3.19, 5.28]);
  expect([cipher.type, cipher.enum, requireMac.type]).toEqual(['string', ['tdes', 'aes'], 'boolean']);
});
