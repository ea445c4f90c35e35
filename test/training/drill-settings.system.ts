import { describe, expect, it } from 'vitest';
import { loadScenario, shipped } from '../../emulator/files/scenario-files.ts';
import { partsOf } from '../../emulator/reader/parts.ts';
import { SETTING_NAMES } from '../../protocol/settings/table.ts';
import { existsOn, rangeOf } from '../../protocol/settings/values.ts';
import { LAYOUT_NAMES } from '../../protocol/wire/layouts.ts';
import { begin } from './begin-drill.ts';
import { CURES } from './cures.ts';

describe.each([...shipped('drills').keys()])('the drill %s', (name) => {
  const scenario = loadScenario(shipped('drills').get(name));

  it.each(['symptom', 'answer'])('is fixed only beside a sale, for every listed value after its %s', async (part) => {
    const { reader, pos, drill, check, set } = await begin(scenario);
    const { firmware, options } = partsOf(reader);
    const changes = SETTING_NAMES.filter((each) => existsOn(each, firmware.controller.hardware, options.firmware))
      .flatMap((each) => [...(rangeOf(each, options.firmware).labels?.values() ?? [])].map((value) => [each, value]))
      .concat(LAYOUT_NAMES.map((layout) => ['POS', layout]));
    const fixed = [];
    for (const [setting, value] of changes) {
      await drill.play(part);
      try {
        if (setting === 'POS') pos.setUp({ layout: value });
        else set({ [setting]: value });
      } catch (error) {
        if (error.code !== 'REFUSED') throw error;
      }
      const before = pos.sales.length;
      if ((await check()) !== 'fixed') continue;
      fixed.push(`${setting}=${value}`);
      const sales = pos.sales.slice(before).map(({ outcome }) => outcome?.gateway?.approved);
      expect(new Set(sales), fixed.at(-1)).toEqual(new Set([true]));
    }
    expect(changes.length).toBeGreaterThan(100);
    if (part === 'symptom') expect(fixed).toEqual(CURES[name]);
    else expect(fixed).toContain('beep=off');
  });
});
