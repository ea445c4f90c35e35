import { type Assignments, parseAssignments } from '../../../protocol/settings/assignments.ts';
import type { ReaderOptions } from '../../reader/options.ts';

/** Options that say the same thing in another way, and so give way to this one. */
const RIVALS: { [Name in keyof ReaderOptions]: (keyof ReaderOptions)[] } = {
  bdk: ['ipek'],
  ipek: ['bdk'],
  unique: ['ksn', 'serial'],
  ksn: ['unique'],
  serial: ['unique'],
};

/** The setting that an option stands for. */
const SETTING_OF = {
  interface: 'usbMode',
  cipher: 'cipher',
  format: 'format',
  serial: 'serialNumber',
  unique: 'serialNumber',
};

function settingsIn(set: Assignments = {}): string[] {
  return Object.keys(parseAssignments(set));
}

/** Lays options over those of a profile or a scenario. They win, however either side spells a key or a setting. */
export function mergeOptions(base: ReaderOptions, over: ReaderOptions): ReaderOptions {
  const given = Object.entries(over).filter(([, value]) => value !== undefined);
  const chosen = given.filter(([, value]) => value !== false).map(([name]) => name as keyof ReaderOptions);
  const merged: ReaderOptions = { ...base };
  for (const name of chosen.flatMap((each) => RIVALS[each] ?? [])) delete merged[name];
  Object.assign(merged, Object.fromEntries(given));
  if (!base.set) return merged;
  const replaced = [...settingsIn(over.set), ...chosen.map((name) => Reflect.get(SETTING_OF, name))];
  const kept = Object.entries(base.set).filter(([key, value]) =>
    settingsIn({ [key]: value }).some((name) => !replaced.includes(name)),
  );
  return { ...merged, set: { ...Object.fromEntries(kept), ...over.set } };
}
