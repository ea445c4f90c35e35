import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Ajv from 'ajv';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { loadCard } from '../../emulator/files/option-files.ts';
import { loadScenario, shipped } from '../../emulator/files/scenario-files.ts';
import { describeFailure, junitXml } from '../../emulator/scenario/report.ts';
import { runScenarios } from '../../emulator/scenario/run-files.ts';
import { makeCard } from '../../protocol/card/card.ts';
import { fileWith, refusal, savedForms, VISA } from '../support.ts';

const SCENARIO = `name: Digits stay digits
reader: { level: 3, ksn: 62994901190000000001, set: { 49: 06 } }
steps:
  - send: 02 52 7e 03 2d
  - expect: 06027E0133034d
  - command: 5317011e
  - expect: 06
  - swipe: { pan: 6205500000000000004 }
  - expect: { swipe: { ksn: 62994901190000000001, masked2: ';620550*********0004=***************?*' } }
  - wait: 1h
`;

describe('a scenario file', () => {
  it.each(Object.entries(savedForms(SCENARIO)))('passes when saved as %s', async (_, saved) => {
    expect(await runScenarios(fileWith('a.yaml', saved))).toMatchObject([{ name: 'Digits stay digits', failures: [] }]);
  });

  it('may be JSON, and is found in a folder beside the card file that it names', async () => {
    const file = fileWith(
      'a.json',
      JSON.stringify({ steps: [{ swipe: 'card.yaml' }, { expect: { text: ';007?\r' } }] }, null, '\t'),
    );
    writeFileSync(join(dirname(file), 'card.yaml'), 'track2: 007');
    expect(await runScenarios(dirname(file))).toMatchObject([{ name: 'a', passed: true }]);
  });

  it.each(['jis: A123', 'Track2: 007', 'damage: parity', 'service-code: 101'])(
    'passes over a card file in its folder that has only %s',
    async (card) => {
      const file = fileWith('a.yaml', 'steps: [wait: 1s]');
      writeFileSync(join(dirname(file), 'card.yaml'), card);
      expect(await runScenarios(dirname(file))).toMatchObject([{ name: 'a', passed: true }]);
    },
  );

  it.each([
    ['command: level', '{ reply: 7E 01 31, length: 7 }', []],
    ['command: level', '{ reply: 7E 01 31, length: 999 }', ['length']],
    ['command: level', '{ reply: 7E 01 31, text: x, contains: y, pieces: [1] }', ['text', 'pieces', 'contains']],
    ['command: level', '{ reply: 7E 01 31, swipe: { last4: 1111 }, state: { level: 3 } }', ['swipes', 'state.level']],
    ['wait: 1s', '{ result: { reason: none } }', ['result']],
  ])('makes every check of a step: after %s, %s', async (step, checks, fields) => {
    const [{ failures }] = await runScenarios(fileWith('a.yaml', `steps: [${step}, expect: ${checks}]`));
    expect(failures.flatMap(({ differences }) => differences.map(({ field }) => field))).toEqual(fields);
  });

  it.each([
    ['steps:\n  - wait: 1s\n  - swip: visa', /a\.yaml:3: .*unknown key "swip" \| Did you mean "swipe"/],
    ['steps:\n  - swipe: viza', /:2: The deck has no card "viza" \| Did you mean "visa"/],
    ['steps:\n  - command: versoin', /:2: .*Did you mean "version"/],
    ['steps:\n  - expect: akc', /:2: .*Did you mean "ack"/],
    ['steps:\n  - fault: wrong-lcr', /:2: .*Did you mean "wrong-lrc"/],
    ['steps:\n  - fault: explode', /:2: .*cannot be "explode" \| The choices are clear, .*wrong-lrc/],
    ['level: 3\nsteps: [wait: 1s]', /:1: .*unknown key "level" \| It belongs under "reader"/],
    [
      'reader: { pan: 4111111111111111 }\nsteps: [wait: 1s]',
      /"pan" \| It belongs under "steps.swipe" or under "steps.expect.swipe"\.$/,
    ],
    ['reader: { prePan: 6 }\nsteps: [wait: 1s]', /"prePan" \| It belongs under "reader.set"\.$/],
    ['steps:\n  - expect: { track2: none }', /"track2" \| It belongs .*"steps.expect.swipe"/],
    ['steps:\n  - swipe: visa\n    speed: 9', /:3: .*"speed" \| It belongs under "steps.swipe"/],
    ['steps:\n  - banana: 1', /"banana" \| The choices are send, /],
    ['steps:\n  - swipe:\n      track3: #10 A?', /:3: a track that starts with # is a comment/],
    ['steps: [wait: 1s]\n---\nsteps: []', /:2: The file holds more than one document/],
    [`steps: [${'1,'.repeat(2_000_000)}1]`, /TOO_LARGE: .*:1: a list is over the limit of 65536 plain values/],
    [Array.from({ length: 20_000 }, (_, n) => `k${n}: 1\n`).join(''), /TOO_LARGE: .*over the limit of 10000 keys/],
    ['steps:\n  - wait: 120', /:2: .*a time with its unit/],
    ['steps:\n  - swipe:\n      track1: A\n      track2: 1X', /:4: Track 2, position 2/],
    ['reader:\n  set:\n    prepun: 1\nsteps: [wait: 1s]', /:3: .*Did you mean "prePan"/],
    ['steps:\n  - swipe: { track1: %B1 }', /:2: .*single quotes/],
    ['steps:\n  - wait: 1s\n    wait: 2s', /:3: the key "wait" is given twice/],
    ['version: 4\nsteps: [wait: 1s]', /:1: .*upgrade securemag-emulator/],
    ['', /The scenario is empty/],
    ['- wait: 1s', /must be a map/],
    [`steps: ${'['.repeat(100_000)}`, /TOO_LARGE: .*nesting is over the limit of 32/],
    [
      `a0: &a0 [x, x]\n${Array.from({ length: 25 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`).join('\n')}`,
      /TOO_LARGE: .*aliases are over the limit of 1000/,
    ],
    ['#'.repeat(5_000_000), /TOO_LARGE: .*over the limit of 4096 KiB/],
    ['steps: [repeat: { times: 2000000, steps: [wait: 1s, wait: 1s] }]', /TOO_LARGE: .*over 2000000 steps/],
  ])('is refused with its line and cause (%#)', (text, message) =>
    expect(refusal(() => loadScenario(fileWith('a.yaml', text)))).toMatch(message),
  );

  it('may be copied with its Markdown fence, or be JSON with comments', () => {
    const texts = [
      '```yaml\nsteps:\n  - wait: 1s\n```\n',
      '// A note\n{ "steps": [\n{ "wait": "1s" }\n  // Another\n] }',
    ];
    for (const text of texts)
      expect(loadScenario(fileWith('a.yaml', text)).steps).toEqual([{ kind: 'wait', value: 1000, line: 3 }]);
  });

  it.each([
    ['block', (all) => `about: &a 7ms\nsteps:\n${all.map((step) => `  - ${step}\n`).join('')}`],
    [
      'flow',
      (all) =>
        `about: &a 7ms\nsteps: [\n${all.map((step, n) => (n % 2 ? `  ${step}` : `  { ${step} }`)).join(', # note\n')}\n ]`,
    ],
  ])('keeps every step, line and anchor of a long %s list', (_, written) => {
    const times = Array.from(
      { length: 9000 },
      (__, n) => ({ 4000: '*a', 5000: '&a 5000ms', 8000: '*a' })[n] ?? `${n}ms`,
    );
    const all = times.map((time) => `wait: ${time}`);
    expect(loadScenario(fileWith('a.yaml', written(all))).steps).toEqual(
      times.map((__, n) => ({ kind: 'wait', value: { 4000: 7, 8000: 5000 }[n] ?? n, line: n + 3 })),
    );
    expect(refusal(() => loadScenario(fileWith('a.yaml', written(all.with(3000, 'wiat: 1s')))))).toMatch(
      /:3003: steps\[3000\] .*"wait"/,
    );
    expect(refusal(() => loadScenario(fileWith('a.yaml', written(all.with(3000, 'wait: %')))))).toMatch(
      /:3003: .*single quotes/,
    );
  });

  const failureOf = async (steps) => {
    const [{ failures }] = await runScenarios(fileWith('a.yaml', `steps: [${steps}]`));
    return failures
      .map((failure) => describeFailure(failure).split('\n').slice(1).join('|').replace(/ +/g, ' '))
      .join();
  };

  it('takes a fault by its name', async () => {
    expect(
      await failureOf(
        'fault: truncate, swipe: visa, expect: { length: 40 }, fault: clear, swipe: visa, expect: { length: 81 }',
      ),
    ).toBe('');
  });

  it('takes an answer as an acknowledgement, unless it is damaged or more follows', async () => {
    expect(await failureOf('command: 52 7E, expect: ack')).toBe('');
    expect(await failureOf('command: 52 7E, expect: ack, expect: 02 7E 01 31 03 4F')).toBe('');
    expect(await failureOf('fault: { type: wrong-lrc, on: reply }, command: 52 7E, expect: ack')).toContain('03 4E');
    expect(await failureOf('command: 52 7E, swipe: visa, expect: ack')).toContain('; a swipe)');
  });

  it('says in one difference that a message of another kind came', async () => {
    expect(await failureOf('command: 52 7E, expect: nak')).toBe(
      ' output| expected: 15 (NAK)| actual: 06 02 7E 01 31 03 4F (ACK, securityLevel (7E) = 1)',
    );
    expect(await failureOf('command: 52 F0, expect: { reply: F0 01 31 }')).toMatch(
      /^ output\| expected: [^|]*\| actual: 16 \(unknown function ID\)$/,
    );
  });

  it('fails with its line and the fields that differ, in words and in JUnit XML', async () => {
    const results = await runScenarios(
      fileWith('a.yaml', 'name: "<a> & \\e"\nsteps:\n  - command: level\n  - expect: 06 02 7E 01 33 03 4D'),
    );
    expect(describeFailure(results[0].failures[0])).toMatch(
      /a\.yaml:4: .*first difference at byte 4.*value\s+expected: 33 \(securityLevel \(7E\) = 3\)\s+actual: +31/s,
    );
    expect(junitXml(results)).toMatch(/tests="1" failures="1".*<testcase name="&#60;a&#62; &#38; \\1B".*<failure /s);
  });

  it.each([
    'ack',
    'nak',
    'silence',
    '06',
    '{ text: x }',
    '{ contains: x }',
    '{ length: 1 }',
    '{ pieces: [1] }',
    '{ reply: 7E 01 31 }',
    '{ swipe: { track2: none } }',
    '{ swipe: { problem: bad-lrc } }',
    '{ result: { beeps: 1 } }',
    '{ state: { level: 2 } }',
  ])('fails where a swipe is not %s', async (expected) =>
    expect(await runScenarios(fileWith('a.yaml', `steps:\n  - swipe: visa\n  - expect: ${expected}`))).toMatchObject([
      { passed: false, failures: [{ line: 3 }] },
    ]),
  );

  it('is checked by the JSON Schema as it is by the parser', () => {
    const valid = new Ajv({ strict: false }).compile(
      JSON.parse(readFileSync(new URL('../../scenarios/schema.json', import.meta.url), 'utf8')),
    );
    const files = [...shipped('scenarios').values(), ...shipped('lessons').values()];
    expect(files.filter((file) => !valid(parse(readFileSync(file, 'utf8'))))).toEqual([]);
    expect(
      [parse(SCENARIO), { steps: [{ swip: 'visa' }] }, { steps: [{ power: 'up' }] }].map((value) => valid(value)),
    ).toEqual([true, false, false]);
  });
});

describe('a card file', () => {
  const texts = [
    'pan: 4111111111111111\nname: test/visa\nexpiry: 12/49\n',
    `${JSON.stringify({ version: 1, track1: VISA[0], track2: VISA[1] }, null, 1)}\n`,
    `${VISA[0]}\n${VISA[1]}\n`,
    `${VISA[0]}${VISA[1]}`,
  ];
  it.each(Object.keys(savedForms('')))('gives the same card when saved as %s', (form) => {
    for (const text of texts) expect(makeCard(loadCard(fileWith('card', savedForms(text)[form]))).tracks).toEqual(VISA);
  });

  it('is refused with its line', () => {
    expect(refusal(() => loadCard(fileWith('card', 'pan: 4111111111111111\nexpiry: 4913')))).toMatch(
      /card:2: The expiry/,
    );
    expect(refusal(() => loadCard(fileWith('card', '%A?\n;1X?')))).toMatch(/card:2: Track 2, position 3/);
  });
});
