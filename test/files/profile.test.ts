import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { createReader, runScenarios, serveControlApi } from '../../emulator/index.ts';
import { apiAt, closing, securemag, serve } from '../command.ts';
import {
  BDK,
  dataReply,
  fileWith,
  hex,
  MANUAL,
  MANUAL_CARD,
  OTHER_BDK,
  refusal,
  savedForms,
  spaced,
} from '../support.ts';

const STORE = `version: 1
about: The reader at the front desk
level: 3
ksn: 62994901190000000002
format: enhanced
serial: 00123456
set: { prePan: 4 }
`;
/** The manual's third swipe is an enhanced one, under the second key. */
const { frame } = MANUAL.swipes[2];
const readerWith = (text, options) => createReader({ profile: fileWith('store.yaml', text), ...options });

describe('a profile', () => {
  it.each(Object.entries(savedForms(STORE)))('makes the same reader when it is saved as %s', (_, saved) => {
    const reader = readerWith(saved);
    expect([hex(reader.swipe(MANUAL_CARD).bytes), reader.status().serial]).toEqual([frame, '00123456']);
  });

  it('may be JSON with no version', () => {
    expect(readerWith('{ "Level": 3, "key-lifetime": 5 }').status()).toMatchObject({ level: 3, keysLeft: 5 });
  });

  it.each([
    ['set: { prePan: 2, postPan: 1 }', { set: { 49: '06' } }, '49', '49 01 06'],
    ['set: { prePan: 2, postPan: 1 }', { set: { 49: '06' } }, '4A', '4A 01 01'],
    ['set: { 49: 02 }', { set: { 'pre-pan': 6 } }, '49', '49 01 06'],
    ['set: { format: enhanced }', { format: 'original' }, '85', '85 01 30'],
    ['format: enhanced', { set: { 85: '30' } }, '85', '85 01 30'],
    ['level: 3', { level: undefined }, '7E', '7E 01 33'],
  ])('that has %s gives way to %j', (text, options, id, block) => {
    expect(spaced(readerWith(text, options).send(`52 ${id}`))).toBe(dataReply(block));
  });

  it('gives way to another key, and to another identity', () => {
    expect(hex(readerWith(`${STORE}ipek: ${OTHER_BDK}`, { bdk: BDK }).swipe(MANUAL_CARD).bytes)).toBe(frame);
    const { ksn, serial } = readerWith(`${STORE}`.replace('prePan: 4', 'serialNumber: 00123456'), {
      unique: true,
    }).status();
    expect([ksn, serial]).toEqual([expect.not.stringMatching(/^62994901/), expect.not.stringMatching(/00123456/)]);
    expect(readerWith('unique: true', { serial: 'STORE001' }).status().serial).toBe('STORE001');
  });

  it.each([
    ['level: 3\nlevle: 4', /store.yaml:2: .*unknown key "levle" \| Did you mean "level"/],
    ['version: 2', /store.yaml:1: .*upgrade securemag-emulator/],
    ['set:\n  prePan: 9', /store.yaml:2: Setting prePan \(49\) cannot be "9"/],
    ['state: a.json', /unknown key "state"/],
    ['profile: store.yaml', /unknown key "profile"/],
    ['', /The profile must be a map/],
    ['#'.repeat(70_000), /^TOO_LARGE: .* 64 KiB/],
  ])('is refused with its line and the fix (%#)', (text, message) => {
    expect(refusal(() => readerWith(text))).toMatch(message);
  });

  it('is read beside the scenario that names it, and is passed over in that folder as our other files are', async () => {
    const steps = [{ swipe: MANUAL_CARD }, { expect: frame }];
    const file = fileWith('a.json', JSON.stringify({ version: 3, reader: { profile: 'store.yaml' }, steps }));
    const beside = (name, text) => writeFileSync(join(dirname(file), name), text);
    beside('store.yaml', STORE);
    beside('gateway.yaml', 'version: 1\nrules: [result: declined]');
    createReader({ state: join(dirname(file), 'a.state.json') }).close();
    expect(await runScenarios(dirname(file))).toMatchObject([{ name: 'a', passed: true }]);
    beside('slip.yaml', 'level: 3\nstep: [swipe: visa]');
    await expect(runScenarios(dirname(file))).rejects.toThrow(/slip.yaml/);
  });

  it('travels inside a request, which may not name a file for the server to read', async () => {
    const api = apiAt(closing(await serveControlApi()).port);
    const profile = {
      name: 'store.yaml',
      base64: savedForms(`${STORE}strict: true\nseed: 7`)['utf-16le'].toString('base64'),
    };
    expect(await api('POST readers', { profile, level: 2, defaultSeed: '9' })).toMatchObject({
      level: 2,
      format: 'enhanced',
      strict: true,
      seed: 7,
    });
    expect(await api('POST readers', { defaultSeed: '9' })).toMatchObject({ strict: false, seed: 9 });
    expect(await api('POST readers', { profile: fileWith('store.yaml', STORE) })).toMatchObject({
      status: 400,
      message: expect.stringContaining('may not name a file'),
      fix: expect.stringContaining('base64'),
    });
  });

  it('is a flag, which wins over a scenario and gives way to other flags', async () => {
    const profile = fileWith('store.yaml', STORE);
    const { stdout } = await securemag([
      'emit',
      '--profile',
      profile,
      fileWith('card.json', JSON.stringify(MANUAL_CARD)),
    ]);
    expect(stdout.trim()).toBe(frame);
    const scenario = fileWith(
      'a.yaml',
      'reader: { cipher: aes, set: { format: original } }\nsteps: [until: connected]',
    );
    const { api } = await serve(['--profile', profile, '--scenario', scenario, '--level', '2']);
    expect(await api('GET readers/default')).toMatchObject({ cipher: 'aes', format: 'enhanced', level: 2 });
  });
});

describe('SECUREMAG_SEED', () => {
  const challenge = (options) => hex(createReader({ level: 3, ...options }).send('52 80 02 00 78'));

  it('is the seed of a reader that is given none', () => {
    const seeded = challenge({ seed: 42 });
    onTestFinished(() => vi.unstubAllEnvs());
    vi.stubEnv('SECUREMAG_SEED', '42\n');
    expect(challenge()).toBe(seeded);
    expect(challenge({ seed: 0 })).not.toBe(seeded);
    vi.stubEnv('SECUREMAG_SEED', '');
    expect(challenge()).not.toBe(seeded);
    vi.stubEnv('SECUREMAG_SEED', 'seed 42');
    expect(refusal(challenge)).toMatch(/^BAD_OPTION: SECUREMAG_SEED must be a whole number/);
  });
});
