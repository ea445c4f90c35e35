import * as fc from 'fast-check';
import { fromHex, toHex } from '../../protocol/bytes.ts';
import { hardwareOf, INTERFACES } from '../../protocol/interfaces.ts';
import { checkKnownOptions, type OptionsOf, option } from '../../protocol/options.ts';
import { COUNTER_BITS, counterAt, KEY_LIFETIME, ordinalOf, withCounter } from '../../protocol/security/ksn.ts';
import { TEST_KSN } from '../../protocol/security/test-keys.ts';
import { type Assignments, showValue } from '../../protocol/settings/assignments.ts';
import { SETTING_NAMES, SETTINGS, type SettingName } from '../../protocol/settings/table.ts';
import { decodeValue, encodeValue, existsOn, type SettingValue } from '../../protocol/settings/values.ts';

/** Places in a key life, from 1 to `last`. They shrink towards the first key. */
export function keyOrdinals(last: number): fc.Arbitrary<number> {
  const near = (counters: fc.Arbitrary<number>): fc.Arbitrary<number> =>
    fc.tuple(counters, fc.constantFrom(0, -1, 1)).map(([counter, step]) => ordinalOf(counter) + step);
  const carries = fc.integer({ min: 0, max: COUNTER_BITS - 1 }).map((bit) => 1 << bit);
  // Ten bits in a row: the counter after it is the first that DUKPT skips.
  const skips = fc.integer({ min: 0, max: COUNTER_BITS - 10 }).map((shift) => 0x3ff << shift);
  const edges = [near(carries), near(skips), fc.constantFrom(last, last - 1)];
  return fc
    .oneof({ withCrossShrink: true }, fc.integer({ min: 1, max: last }), ...edges)
    .map((ordinal) => Math.min(Math.max(ordinal, 1), last));
}

export function ksnAt(ksn: string, ordinal: number): string {
  return toHex(withCounter(fromHex(ksn), counterAt(ordinal)));
}

/** KSNs of the test reader, often with a high counter, one beside a skipped value, or the last. */
export function ksns(): fc.Arbitrary<string> {
  return keyOrdinals(KEY_LIFETIME).map((ordinal) => ksnAt(TEST_KSN, ordinal));
}

function anyValue(name: SettingName): fc.Arbitrary<SettingValue> {
  const { range } = SETTINGS[name];
  if (range.kind === 'choice') return fc.constantFrom(...range.labels.keys());
  if (range.kind === 'number' || range.kind === 'character') return fc.integer(range);
  return fc
    .uint8Array({ minLength: range.min, maxLength: range.max })
    .map((bytes) => Buffer.from(bytes).toString('latin1'));
}

/** One setting with a legal value. */
export function assignmentOf(name: SettingName): fc.Arbitrary<[SettingName, string]> {
  return anyValue(name)
    .filter((value) => decodeValue(name, encodeValue(name, value)) !== undefined)
    .map((value) => [name, showValue(name, value)]);
}

export const ARBITRARY_OPTIONS = {
  /** The reader's interface, which decides the settings that it has. Default `rs232`. */
  interface: option.word(INTERFACES),
};
export type ArbitraryOptions = OptionsOf<typeof ARBITRARY_OPTIONS>;

/** Legal values of a few settings, for the `set` option. The USB mode is left to the `interface` option. */
export function settings(options: ArbitraryOptions = {}): fc.Arbitrary<Assignments> {
  const { interface: name = 'rs232' } = checkKnownOptions(ARBITRARY_OPTIONS, options, 'settings');
  const names = SETTING_NAMES.filter((setting) => setting !== 'usbMode' && existsOn(setting, hardwareOf(name)));
  return fc.array(fc.oneof(...names.map(assignmentOf)), { maxLength: 8 }).map(Object.fromEntries);
}
