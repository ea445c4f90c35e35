import { expect, it, onTestFinished, vi } from 'vitest';
import { checkDocument, checkKnownOptions, checkOptions, option } from '../../protocol/options.ts';

const TABLE = {
  level: option.whole(0, 4, 'the level'),
  keyVariant: option.word(['data', 'pin']),
  scanSet: option.word([1, 2, 3]),
  strict: option.flag(),
  bdk: option.hex(2),
  serial: option.text(2, 4),
  rules: option.list(option.fields({ amount: option.number(0, 10) }), 2),
};
const schema = option.fields(TABLE);
const CHECKS = {
  code: (given) => checkOptions(TABLE, given, 'The set'),
  'a route or a file': (given) => checkDocument(schema, given, 'The set', 'BAD_OPTION'),
};

for (const [user, check] of Object.entries(CHECKS)) {
  it(`tidies the options of ${user}`, () => {
    const given = { level: ' 3', 'key-variant': 'DATA', scanSet: '2', strict: 'Yes', bdk: 'ab cd', serial: null };
    expect(check(given)).toEqual({ level: 3, keyVariant: 'data', scanSet: 2, strict: true, bdk: 'ABCD' });
  });

  it.each([
    [{ level: 5 }, 'level must be at most 4, not "5"'],
    [{ level: '2m' }, 'level must be a whole number, not "2m"'],
    [{ keyVariant: 'date' }, 'keyVariant cannot be "date". Did you mean "data"?'],
    [{ strict: 'constructor' }, 'strict must be true or false'],
    [{ bdk: 'abcdef' }, 'bdk must be 4 hex digits, but has 6'],
    [{ serial: 12 }, 'serial must be text. Put it in quotes.'],
    [{ levle: 1 }, 'The set has an unknown key "levle". Did you mean "level"?'],
    [{ rules: [{}, { amont: 1 }] }, 'rules[1] has an unknown key "amont". Did you mean "amount"?'],
    [{ rules: [{ amount: Number.NaN }] }, 'rules[0].amount must be a number'],
    [{ rules: [{}, {}, {}] }, 'rules must be at most 2 items long'],
    [42, 'The set must be a map of keys and values, not "42"'],
  ])(`refuses %j from ${user}`, (given, message) => expect(() => check(given)).toThrow(message));
}

it('only warns of an unknown key where a release took one', () => {
  const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  expect(checkKnownOptions(TABLE, { level: '1', strickt: true }, 'f')).toEqual({ level: 1 });
  expect(warning.mock.calls[0][0]).toBe('f has no option "strickt", and ignores it. Did you mean "strict"?');
  warning.mockRestore();
});

it('describes each option to JSON Schema', () => {
  const level = { type: 'integer', minimum: 0, maximum: 4, description: 'the level' };
  expect([schema.json.properties.level, schema.json.required]).toEqual([level, undefined]);
});

it('takes only a function for a callback', () => {
  const check = (onDone) => checkOptions({ onDone: option.callback() }, { onDone }, 'The set');
  expect(check(Math.abs)).toEqual({ onDone: Math.abs });
  expect(() => check('abs')).toThrow(/onDone.*must be a function/);
});

it('warns of one unknown option only once', () => {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  for (const key of ['lvel', 'lvel', 'strct']) checkKnownOptions(TABLE, { [key]: 1 }, 'twice');
  expect(spy.mock.calls.map(([message]) => /"(\w+)"/.exec(message)[1])).toEqual(['lvel', 'strct']);
});
