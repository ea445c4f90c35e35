import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { parseSource } from '../../emulator/files/formats/document.ts';
import { scenarioOf } from '../../emulator/files/formats/scenario.ts';
import { scenarioHead, stepText } from '../../emulator/files/formats/scenario-text.ts';
import { dataOf, makeCard } from '../../protocol/card/card.ts';
import { scenarioJsonSchema } from '../docs/scenario-schema.ts';
import { BDK, refusal } from '../support.ts';

const load = (text, file = 'a.yaml') => scenarioOf(parseSource(file, text, 'BAD_SCENARIO'), { card: () => undefined });
const stepOf = (kind, value) => load(JSON.stringify({ version: 2, steps: [{ [kind]: value }] })).steps[0].value;
const KSN = '62994901190000000001';

describe('a step', () => {
  const each = (words, wrap) => words.split(' ').map(wrap);

  it.each([
    ['inject', [{ bdk: BDK, ksn: KSN }, { ipek: BDK }]],
    ['authenticate', [{ bdk: BDK, sessionId: '0102030405060708', seconds: 120, direct: true }]],
    ['deactivate', [{ advanceKsn: true }]],
    ['host', each('data pin', (keyVariant) => ({ keyVariant, layout: 'de', readSize: 64 }))],
    ['until', ['connected', { is: 'armed', state: { level: 3, ksn: 'none' } }]],
    ['fault', ['clear', { type: 'flip', bit: 1 }]],
    ['power', ['cycle', 'off', 'on']],
    ['locks', [{ capsLock: true, numLock: false }]],
    ['say', ['Words']],
    ['expect', [{ text: 'a', contains: 'a', reply: '01' }]],
    ['expect', each('original enhanced', (format) => ({ state: { format, ksn: KSN } }))],
    ['expect', each('standard pos hid original enhanced', (format) => ({ swipe: { format } }))],
    ['expect', [{ swipe: { cardType: 'none', cipher: 'none', problem: 'none', sessionId: 'none' } }]],
    ['expect', each('green red none', (led) => ({ result: { led, tracks: ['good', 'absent', 'lrc'] } }))],
  ])('of %s takes its documented values (%#)', (kind, values) =>
    expect(values.map((value) => stepOf(kind, value))).toEqual(values),
  );

  it('may name a fault alone, and give a swipe in either form', () => {
    expect(stepOf('fault', 'nak')).toEqual({ type: 'nak' });
    expect(stepOf('swipe', 'visa')).toEqual({ card: 'visa', options: {} });
    expect(stepOf('swipe', { track2: '1', speed: 9, early: true })).toEqual({
      card: { track2: '1' },
      options: { speed: 9 },
      early: true,
    });
  });
});

describe('a scenario', () => {
  it('is named after its file, and has no more than it was given', () => {
    expect(load('steps: [wait: 1s]', 'some.folder/b\\c.d.yaml')).toStrictEqual({
      file: 'some.folder/b\\c.d.yaml',
      name: 'c.d',
      about: '',
      reader: {},
      steps: [{ kind: 'wait', value: 1000, line: 1 }],
    });
    expect(load('about: |\n  Words\ndrill: { hints: [Look] }\nsteps: [wait: 1s, wait: 1s]')).toMatchObject({
      about: 'Words',
      drill: { hints: ['Look'] },
    });
  });

  it('may come to two million steps, and no more', () => {
    const text = 'steps:\n- repeat: { times: 1000, steps: [repeat: { times: 2000, steps: [wait: 1s] }] }\n';
    expect(load(text).steps).toHaveLength(1);
    expect(refusal(() => load(`${text}- wait: 1s`))).toMatch(/^TOO_LARGE: .* over 2000000 steps \| Repeat less/);
  });

  it.each([
    ['', /^BAD_SCENARIO: a.yaml:1: The scenario is empty \| Give it a list of "steps"/],
    ['words', /^BAD_SCENARIO: a.yaml:1: The scenario must be a map/],
    ['steps: words', /:1: steps must be a list, not "words" \| Correct/],
    ['steps: []', /:1: steps is empty \| Give it a step/],
    ['\nname: a', /:2: steps is missing \| Give it as a list\.$/],
    ['name: [a]\nsteps: [wait: 1s]', /:1: name must be text \| Put it in quotes\.$/],
    [`name: ${'a'.repeat(301)}\nsteps: [wait: 1s]`, /:1: name must be at most 300 characters long/],
    ['steps:\n- wait: 1s\n- { wait: 1s, say: a }', /:3: steps\[1\] must have exactly one key .* \| Correct/],
    ['steps:\n- expect: {}', /:2: steps\[0\]\.expect must expect something/],
    ['steps:\n- command: 52 7', /:2: steps\[0\]\.command must be hex, two digits to a byte/],
    ['steps:\n- command: 5x', /must be hex/],
    ['steps:\n- command: x5', /must be hex/],
    ['steps:\n- command: key statu', /Did you mean "key-status"/],
    ['steps:\n- fault: { at: 1 }', /:2: steps\[0\]\.fault\.type is missing \| The choices are split/],
    ['steps:\n- wait: 1s\n- fault: { type: nak, at: 1 }', /^BAD_FAULT: a.yaml:3: The nak fault has no "at"/],
    ['steps:\n- set:\n    prePan: 1\n    postPan: 9', /^BAD_SETTING: a.yaml:4: /],
    ['steps:\n- swipe:\n    track1: A\n    track2: X', /^BAD_CARD: a.yaml:4: /],
    ['steps:\n- swipe: { card: { track2: "1" }, track1: A }', /^BAD_CARD: a.yaml:2: A swipe has both/],
    ['steps:\n- repeat:\n    times: 2\n    steps:\n    - wait: 1s\n    - swipe: viza', /^UNKNOWN_CARD: a.yaml:6: /],
    ['steps: [wait: 1s]\nreader:\n  level: 3\n  ksn: 629949011900000007FF', /^BAD_OPTION: a.yaml:4: .*ten bits/],
    ['steps: [wait: 1s]\nreader: { set: [] }', /:2: reader\.set must be a map of keys and values, not a list/],
    ['steps: [wait: 1s]\nreader: { bdk: 0123 }', /:2: reader\.bdk must be 32 hex digits, but has 4 \|/],
    ['steps: [wait: 1s]\nreader: { bdk: xyz }', /:2: reader\.bdk must be 32 hex digits \|/],
    ['steps: [send: 123]', /:1: steps\[0\]\.send must be hex, two digits to a byte \|/],
    ['reader:\n  level: 1\n  about: a\nsteps: [wait: 1s]', /:3: .* \| It belongs at the top level\.$/],
    ['ipek: 1\nsteps: [wait: 1s]', /\| It belongs under "reader" or under "steps.inject" or under "[\w.]+"\.$/],
  ])('%j is refused with its line and cause', (text, cause) => expect(refusal(() => load(text))).toMatch(cause));

  it("has one key to a step in an editor's schema too", () =>
    expect(JSON.stringify(scenarioJsonSchema())).toContain('"minProperties":1,"maxProperties":1'));
});

describe('a version 1 scenario', () => {
  const RECORDED = 'seed: 1, firmware: 3.19, keyLifetime: 9, requireMac: false';

  it.each([
    ['version: 1', RECORDED, 'expect: silence', '53240136'],
    ['version: 1', RECORDED, 'expect: ack', '53240132'],
    ['version: 1', 'seed: 1', 'expect: silence', '53240132'],
    ['', RECORDED, 'expect: silence', '53240132'],
  ])('has its bytes renumbered only if it is a recording (%#)', (version, reader, first, body) =>
    expect(load(`${version}\nreader: { ${reader} }\nsteps: [${first}, direct: 53240132]`).steps[1].value).toBe(body),
  );

  it('keeps a spare layout only if a person wrote it, with no version', () => {
    const layoutIn = (version) => load(`${version}\nsteps: [set: { 24: 36 }]`).steps[0].value[24];
    expect(['', 'version: 1'].map(layoutIn)).toEqual(['36', '30']);
  });
});

it('writes each step on one line, which any YAML reader takes back', () => {
  const about = 'many words '.repeat(20).trim();
  const steps = [
    { say: about },
    { swipe: dataOf(makeCard({ track2: '007', damage: [{ type: 'lrc' }] })) },
    { send: '0123' },
  ];
  const text = scenarioHead('a', about, { level: 3 }) + steps.map(stepText).join('');
  expect(parse(text)).toEqual({ version: 3, name: 'a', about, reader: { level: 3 }, steps });
  expect(steps[1].swipe).toEqual({ track2: ';007?', damage: [{ type: 'lrc' }] });
  expect(text.split('\n')).toHaveLength(10);
  expect(stepText({ say: '\x1b' })).toBe('  - say: "\\u001b"\n');
});
