import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, it, vi } from 'vitest';
import { runScenarios } from '../../emulator/index.ts';
import { dataReply, fileWith, newReader, refusal, spaced } from '../support.ts';

// The files in version1/ were made with release ca54a05, which had other numbers for settings 24 and 5D.
const released = (name) => fileURLToPath(new URL(`version1/${name}`, import.meta.url));
const STATES = readFileSync(released('states.jsonl'), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));
const CARD = { track1: '%B4111111111111111^@#ZY/QW^4912?' };

function using(state, work) {
  const reader = newReader({ state });
  try {
    return work(reader);
  } finally {
    reader.close();
  }
}
const numbers = (reader) => reader.send('52 24').toString('hex', 4, 5) + reader.send('52 5D').toString('hex', 4, 5);

describe('a version 1 state file', () => {
  it.each(STATES)(
    'types as it did with $layout and $hexCase case, and is saved as version 2',
    ({ file, nextSwipeSha1 }) => {
      const state = fileWith('state.json', JSON.stringify(file));
      const [before, { bytes }] = using(state, (reader) => [numbers(reader), reader.swipe(CARD)]);
      expect(createHash('sha1').update(bytes).digest('hex')).toBe(nextSwipeSha1);
      expect([JSON.parse(readFileSync(state, 'utf8')).version, using(state, numbers)]).toEqual([2, before]);
    },
  );

  it.each([
    [{ settings: { 24: '32', '5d': '31' } }, '3630'],
    [{ settings: { layout: '0x31', hexCase: 'lower' } }, '3930'],
    [{ version: 2, settings: { 24: '32', '5d': '31' } }, '3231'],
  ])('is what a file with no version is: %j', (file, expected) =>
    expect(using(fileWith('state.json', JSON.stringify({ hardware: 'ps2', level: 1, ...file })), numbers)).toBe(
      expected,
    ),
  );

  it('warns where a file with no version gives a number that has another meaning today', () => {
    const warned = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    for (const file of [
      { version: 1, settings: { '0x24': '31' } },
      { settings: { 24: '30' } },
      { settings: { '0x5D': '31' } },
    ])
      using(fileWith('state.json', JSON.stringify({ hardware: 'ps2', level: 1, ...file })), numbers);
    expect(warned.mock.calls.map(([message]) => message)).toEqual([
      expect.stringMatching(/setting 0x5D .*"version": 2/),
    ]);
    warned.mockRestore();
  });

  it('is refused if only its version is changed, which would change its meaning', () => {
    const state = fileWith('state.json', JSON.stringify({ ...STATES[2].file, version: 2 }));
    expect(refusal(() => newReader({ state }))).toContain('do not match its check value');
  });
});

describe('a version 1 scenario', () => {
  const failuresOf = async (file) => (await runScenarios(file))[0].failures;

  it('passes as a recording, with its commands and replies renumbered', async () => {
    expect(await failuresOf(released('recording.yaml'))).toEqual([]);
    const unchanged = readFileSync(released('recording.yaml'), 'utf8').replace('version: 1', 'version: 2');
    expect(await failuresOf(fileWith('a.yaml', unchanged))).not.toEqual([]);
  });

  it.each([
    ['version: 1', 'set: { 24: 32 }', '36'],
    ['', 'set: { 24: 32 }', '36'],
    ['', 'repeat: { times: 1, steps: [set: { layout: 0x33 }] }', '37'],
    ['version: 1', 'set: { layout: de }', '36'],
    ['version: 1', 'set: { 24: 36 }', '30'],
    ['', 'set: { 24: 36 }', '36'],
    ['version: 2', 'set: { 24: 32 }', '32'],
    ['version: 1', 'direct: 53 24 01 32', '32'],
  ])('with %j and the step %j has layout %s', async (version, step, value) => {
    const text = `${version}\nreader: { interface: ps2 }\nsteps:\n- ${step}\n- command: 52 24\n- expect: { reply: 24 01 ${value} }`;
    expect(await failuresOf(fileWith('a.yaml', text))).toEqual([]);
  });

  it('keeps the letter case of its reader', async () => {
    const text =
      'reader: { interface: ps2, level: 3, set: { 5D: 31 } }\nsteps: [swipe: visa, expect: { contains: 026f01 }]';
    expect(await failuresOf(fileWith('a.yaml', text))).toEqual([]);
  });
});

// The files in version2/ were made with release e2da2ed, which gave FA to FD two length bytes.
describe('what release e2da2ed stored', () => {
  const stored = (name) => fileURLToPath(new URL(`version2/${name}`, import.meta.url));

  it('in a state file for FA to FD reads back as it did', () => {
    const reader = newReader({
      firmware: '5.28',
      state: fileWith('state.json', readFileSync(stored('editing.state.txt'))),
    });
    expect(['FA', 'FB', 'FC', 'FD'].map((id) => spaced(reader.send(`52 ${id}`)))).toEqual(
      ['FA 04 03 41 42 43', 'FB 03 02 41 42', 'FC 02 01 00', `FD FF FE ${'78'.repeat(254)}`].map(dataReply),
    );
    reader.close();
  });

  it('in options for them gives the same bytes', () => {
    const set = { editAddedFields: 'ABC', FB: '024142', editSend: '', editSend2: 'x'.repeat(254) };
    expect(spaced(newReader({ firmware: '5.28', set }).send('52 FA'))).toBe(dataReply('FA 04 03 41 42 43'));
  });

  it.each(['rs232', 'usb-keyboard'])('in a recording on %s passes, with its wrong replies corrected', async (name) =>
    expect(await runScenarios(stored(`${name}.yaml`))).toMatchObject([{ passed: true, failures: [] }]),
  );
});
