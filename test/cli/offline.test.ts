import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { securemag } from '../command.ts';
import {
  ascii,
  bytes,
  fileWith,
  hex,
  MANUAL,
  MANUAL_CARD,
  OTHER_BDK,
  savedForms,
  VISA,
  VISA_TEXT,
} from '../support.ts';

const TRACK_FLAGS = Object.entries(MANUAL_CARD).flatMap(([name, track]) => [`--${name}`, track]);
const FRAME = MANUAL.swipes[0].frame;

describe('emit', () => {
  it.each(MANUAL.swipes)('prints the swipe of $section', async ({ level, format, ksn, sessionId, frame }) => {
    const flags =
      `emit --level ${level} --format ${format} --ksn ${ksn}${sessionId ? ` --session-id ${sessionId}` : ''}`.split(
        ' ',
      );
    expect(await securemag([...flags, ...TRACK_FLAGS])).toMatchObject({ status: 0, stdout: `${frame}\n`, stderr: '' });
  });

  it('prints hex, raw bytes, typed text and JSON', async () => {
    const [twice, raw, text, json] = await Promise.all(
      [
        'emit --count 2',
        'emit --output raw --set D3=010A',
        'emit --interface ps2 --output text',
        'emit --output json --level 3',
      ].map((line) => securemag(line)),
    );
    expect([twice.stdout, raw.stdout, text.stdout, JSON.parse(json.stdout).ksn]).toEqual([
      `${hex(ascii(VISA_TEXT))}\n`.repeat(2),
      `${VISA_TEXT}\n`,
      VISA_TEXT,
      '62994901190000000001',
    ]);
  });

  it('takes a card file, damage and faults', async () => {
    const card = fileWith('card.txt', savedForms(`${VISA[0]}\n${VISA[1]}\n`)['utf-16le']);
    expect(
      (await securemag(['emit', card, ...'--damage lrc:1 --output raw --fault noise,bytes=41'.split(' ')])).stdout,
    ).toBe(`A${VISA[1]}\r`);
  });

  it('takes a pasted swipe that has a dot in it, and raw bits', async () => {
    const pasted = await securemag(['emit', '%B1^Doe/J.^?;1?', '--output', 'raw']);
    const raw = await securemag('emit --bits2 0xFFE1 --set decoding=raw --output raw');
    expect([pasted.stdout, raw.stdout]).toEqual(['%B1^DOE/J.^?\r;1?\r', '\x02FFE1\r']);
  });

  it('prints a swipe that was not sent as JSON, however that word is spelt', async () =>
    expect(JSON.parse((await securemag('emit --level 0 --output JSON')).stdout)).toMatchObject({ sent: false }));

  it('points from a bare card number to the way to give it', async () => {
    expect(await securemag('emit 4111111111111111')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('--pan'),
    });
    expect((await securemag(['emit', fileWith('card.txt', '4111111111111111\n')])).stderr).toContain('"pan: "');
  });

  it('prints every swipe of a long run, in order', async () => {
    const lines = (await securemag('emit --level 3 --count 300')).stdout.trim().split('\n');
    expect(lines.map((line) => Number.parseInt(line.slice(-10, -6), 16))).toEqual(
      Array.from({ length: 300 }, (_, at) => at + 1),
    );
  });

  it('authenticates with a fixed key', async () =>
    expect(await securemag('emit --level 4 --set keyManagement=fixed')).toMatchObject({ status: 0, stderr: '' }));

  it('stops with status 1 when the keys run out', async () => {
    const { status, stdout, stderr } = await securemag('emit --level 4 --key-lifetime 2 --count 5');
    expect([status, stdout.trim().split('\n').length, stderr]).toEqual([
      1,
      2,
      expect.stringContaining('Swipe 3 sent nothing. The reader is at level 0'),
    ]);
  });
});

describe('decode', () => {
  it('prints a JSON line for each swipe, from a file or standard input', async () => {
    const fromFile = await securemag(['decode', fileWith('a.bin', bytes(FRAME + FRAME)), '--json']);
    const fromInput = await securemag('decode - --json', { input: savedForms(`${FRAME}\n`.repeat(2))['utf-16le'] });
    expect(fromInput).toMatchObject({ status: 0, stdout: fromFile.stdout });
    const line = {
      ksn: MANUAL.swipes[0].ksn,
      clear: Object.values(MANUAL_CARD),
      masked: [expect.any(String), ';4266********9999=***************?*', `${MANUAL.track3}2`],
    };
    expect(
      fromFile.stdout
        .trim()
        .split('\n')
        .map((each) => JSON.parse(each)),
    ).toMatchObject([line, line]);
  });

  it('exits 1 for a damaged frame or a given BDK that does not fit, and 0 where none was given', async () => {
    const foreign = (await securemag(`emit --level 3 --bdk ${OTHER_BDK}`)).stdout;
    const results = await Promise.all([
      securemag('decode', { input: FRAME.slice(0, 200) }),
      securemag(`decode --bdk ${OTHER_BDK}`, { input: FRAME }),
      securemag('decode', { input: foreign }),
    ]);
    expect(results).toMatchObject([
      { status: 1, stderr: expect.stringContaining('The frame is cut') },
      { status: 1, stderr: expect.stringContaining('does not fit') },
      { status: 0, stderr: expect.stringContaining('--bdk') },
    ]);
  });

  it('keeps escape codes in its input from the terminal', async () => {
    expect((await securemag('decode', { input: '\x1b[2J\x1b]0;title\x07%A?' })).stdout).toMatch(/^[^\x1b\x07]+$/);
  });
});

describe('run', () => {
  it('exits 1 on a failure, and writes JUnit XML', async () => {
    const file = fileWith('a.yaml', 'steps: [swipe: visa, expect: silence]');
    expect(await securemag(['run', 'identity', file, '--junit', `${file}.xml`])).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/^pass.*FAIL.*a\.yaml:1.*1 passed, 1 failed/s),
    });
    expect(readFileSync(`${file}.xml`, 'utf8')).toContain('tests="2" failures="1"');
  });
});

it.each([
  ['cards', /drivers-licence/],
  ['run --list', /pitfall-caps-lock/],
  ['learn', /out-of-keys/],
  ['learn level-4', /5\/5.*swipe-timed-out/s],
  ['doctor', /yes +TCP.*yes +RFC 2217\nyes +USB\/IP server.*yes +Control API\nyes +serialport mock\nfound +Browser/s],
  ['--version', /^\d+\.\d+\.\d+\n$/],
  ['--help', /serve.*doctor/s],
])('%s succeeds', async (line, output) =>
  expect(await securemag(line)).toMatchObject({ status: 0, stdout: expect.stringMatching(output) }),
);

it.each([
  ['emitt', /Did you mean emit/],
  ['emit --levle 3', /unknown option/],
  ['emit --level 9', /level must be at most 4/],
  ['emit --track2 12X', /Track 2, position 3/],
  ['emit --set 49', /has no "="/],
  ['emit missing.yaml', /no such file/],
  ['emit --session-id 00', /Add --level 4/],
  ['decode --bdk 00', /32 hex digits/],
  ['decode', /nothing to decode/],
  ['run identiti', /Did you mean "identity"/],
  ['serve --tcp 70000', /--tcp must be at most 65535/],
  ['serve --host 0.0.0.0', /needs a token/],
  ['fuzz --level 3', /for fuzzing a program/],
])('%s is misuse', async (line, message) =>
  expect(await securemag(line, { env: { SECUREMAG_TOKEN: '' } })).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  }),
);

it('joins the formulas of several --set flags', async () => {
  const formulas = ['bank: track2.expiry Enter', 'aamva: track2.start'].flatMap((text) => ['--set', `formula=${text}`]);
  const { stdout } = await securemag(['emit', 'visa', '--firmware', '5.28', '--output', 'text', ...formulas]);
  expect(stdout).toBe('4912\r');
});
