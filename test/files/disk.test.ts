import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadCard } from '../../emulator/files/option-files.ts';
import { readChunks, readText } from '../../emulator/files/read.ts';
import { writeResult } from '../../emulator/files/result-file.ts';
import { findScenarios, loadLesson, shipped } from '../../emulator/files/scenario-files.ts';
import { patiently, systemCause } from '../../emulator/system/disk.ts';
import { fileWith, refusal, scratch } from '../support.ts';

const failing = (code) => Object.assign(new Error(`raw ${code}`), { code });

describe('reading a file', () => {
  const gathered = async (path, limit) => {
    const chunks = [];
    for await (const chunk of readChunks(path, limit)) chunks.push(chunk);
    return Buffer.concat(chunks);
  };

  it('takes one that is just at the limit, and refuses one byte more', async () => {
    const [fits, over] = [2048, 2049].map((size) => fileWith('a.txt', 'x'.repeat(size)));
    expect([readText(fits, 2048).length, (await gathered(fits, 2048)).length]).toEqual([2048, 2048]);
    const reason = `${over} is over the limit of 2 KiB`;
    expect(refusal(() => readText(over, 2048))).toBe(
      `TOO_LARGE: ${reason} | Check that it is the right input, or split it.`,
    );
    await expect(readChunks(over, 2048).next()).rejects.toMatchObject({ code: 'TOO_LARGE', reason });
  });

  it.skipIf(process.platform === 'win32')('stops at the limit of a device that never ends', async () => {
    await expect(gathered('/dev/zero', 100 * 1024)).rejects.toMatchObject({
      reason: '/dev/zero is over the limit of 100 KiB',
    });
  });

  it('says why it cannot', async () => {
    const path = join(scratch(), 'missing');
    const reason = `Cannot read ${path}: there is no such file or folder`;
    expect(refusal(() => readText(path, 10))).toBe(`BAD_FILE: ${reason} | Check the path.`);
    await expect(gathered(path, 10)).rejects.toMatchObject({ code: 'BAD_FILE', reason });
  });

  it.each([[[0x61, 0xff, 0x61]], [[0x61, 0x62, 0x63, 0, 0x64, 0x65, 0x66]]])(
    'refuses %j, which is no text',
    (bytes) => {
      const path = fileWith('a.txt', Buffer.from(bytes));
      expect(refusal(() => readText(path, 100))).toBe(
        `BAD_FILE: ${path} is not UTF-8 or UTF-16 text | Save it as UTF-8.`,
      );
    },
  );
});

it.each([
  ['EISDIR', /folder/],
  ['EACCES', /permission/],
  ['ELOOP', /symbolic links/],
  ['EROFS', /read-only/],
  ['ENOSPC', /full/],
  ['EOTHER', /^raw EOTHER$/],
])('puts %s into words', (code, words) => expect(systemCause(failing(code))).toMatch(words));

it.each([
  ['EPERM', true],
  ['EBUSY', true],
  ['EACCES', process.platform === 'win32'],
  ['ENOENT', false],
  [undefined, false],
])('tries again after %s: %s', (code, again) => {
  let tries = 0;
  const work = () => {
    if (++tries < 3) throw failing(code);
    return 'done';
  };
  if (again) expect(patiently(work)).toBe('done');
  else expect(() => patiently(work)).toThrow(`raw ${code}`);
  expect(tries).toBe(again ? 3 : 1);
});

it('writes a report into folders that it makes, or says why not', () => {
  const path = join(scratch(), 'a', 'b', 'report.xml');
  writeResult(path, 'text');
  expect(readFileSync(path, 'utf8')).toBe('text');
  expect(refusal(() => writeResult(join(path, 'c'), ''))).toMatch(
    /^BAD_FILE: Cannot write .*c: .+ \| Check the path\.$/,
  );
});

describe('a card file', () => {
  it.each([
    [' \n', /^BAD_CARD: \S+ is empty \| .*"blank"/],
    [' 4111 1111-1111 1111\n', /^BAD_CARD: \S+ holds only a card number \| Write "pan: "/],
    ['just words', /^BAD_CARD: \S+:1: The card must be a map/],
    ['about: 4111111111111111\npan: 41x', /^BAD_CARD: \S+:2: /],
    ['pan: 4111111111111111\n\nexpiry: never', /^BAD_CARD: \S+:3: /],
    ['pan: 4111111111111111\n\nserviceCode: x', /^BAD_CARD: \S+:3: /],
    [`pan: 4111111111111111\n\nname: ${'A'.repeat(200)}`, /^BAD_CARD: \S+:3: /],
    ['x'.repeat(65_537), /^TOO_LARGE: .* 64 KiB/],
  ])('is refused with its cause (%#)', (text, cause) => {
    expect(refusal(() => loadCard(fileWith('card.yaml', text)))).toMatch(cause);
  });

  it('gives the card without its version and note', () => {
    const text = 'version: 1\nabout: A note\npan: 4111111111111111\n';
    expect(loadCard(fileWith('card.yaml', text))).toEqual({ pan: '4111111111111111' });
  });
});

describe('finding scenarios', () => {
  function folderWith(files) {
    const folder = scratch();
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(join(folder, name, '..'), { recursive: true });
      writeFileSync(join(folder, name), text);
    }
    return folder;
  }
  const named = (name) => JSON.stringify({ name, steps: [{ swipe: 'visa' }] });

  it('goes through a folder in order, and passes over what is no scenario', () => {
    const others = 'track1 track2 track3 bits1 bits2 bits3 pan cards properties dependencies devDependencies'.split(
      ' ',
    );
    const folder = folderWith({
      'c.JSON': named('c'),
      'b/inner.yml': named('b'),
      'a.yaml': named('a'),
      'a.yaml.bak': named('backup'),
      '.hidden/a.yaml': named('hidden'),
      'node_modules/a.yaml': named('package'),
      ...Object.fromEntries(others.map((key) => [`${key}.yaml`, `${key}: 1`])),
    });
    expect(findScenarios(folder).map(({ name }) => name)).toEqual(['a', 'b', 'c']);
  });

  it.each(['stepz: []', 'pan: 1\nsteps: []', 'words'])('does not pass over the broken scenario %j', (text) => {
    expect(refusal(() => findScenarios(folderWith({ 'a.yaml': text })))).toMatch(/^BAD_SCENARIO: \S+a\.yaml:\d/);
  });

  it('says so when there are none', () => {
    expect(refusal(() => findScenarios(scratch()))).toMatch(/^NOT_FOUND: The folder .* holds no scenario \| .*\.yml/);
    expect(refusal(() => findScenarios('zzzzzzzz'))).toMatch(
      /^NOT_FOUND: There is no file, folder or shipped scenario "zzzzzzzz" \| .*--list/,
    );
    expect(refusal(() => findScenarios('out-of-key'))).toContain('"out-of-keys"');
  });

  it.each(['lessons', 'drills'])('knows the %s by name, without their numbers', (kind) => {
    const [[name, file]] = shipped(kind);
    expect(file).toMatch(new RegExp(`${kind}.(\\d+-)?${name}\\.yaml$`));
    expect(name).toMatch(/^[a-z]/);
  });

  it('finds a lesson by its name in any letter case', () => {
    const [name] = shipped('lessons').keys();
    expect(loadLesson(name.toUpperCase()).steps.length).toBeGreaterThan(0);
    expect(refusal(() => loadLesson('zzzzzzzz'))).toContain('NOT_FOUND: There is no lesson "zzzzzzzz"');
  });

  it('finds a shipped scenario or lesson by name', () => {
    const [lesson] = shipped('lessons').keys();
    expect(findScenarios(`lessons/${lesson}`).map(({ name }) => name)).toEqual([loadLesson(lesson).name]);
    expect(findScenarios('out-of-keys')).toHaveLength(1);
  });
});
