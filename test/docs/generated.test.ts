import { expect, it } from 'vitest';
import { machineChart } from '../../emulator/firmware/chart.ts';
import { hexByte } from '../../protocol/bytes.ts';
import { describeRange, showValue } from '../../protocol/settings/assignments.ts';
import { FUNCTIONS, SETTINGS } from '../../protocol/settings/table.ts';
import { rangeOf } from '../../protocol/settings/values.ts';
import { expectPart, row } from './pages.ts';
import { scenarioJsonSchema } from './scenario-schema.ts';

it('has the settings page from the table', async () => {
  const values = (range) =>
    range.kind === 'choice'
      ? [...range.labels].map(([byte, label]) => `\`${label}\` ${hexByte(byte)}`).join(', ')
      : describeRange(range);
  await expectPart('docs/reference/settings.md', [
    row('ID', 'Name', 'Does', 'Values', 'Default', 'Notes'),
    '|---|---|---|---|---|---|',
    ...Object.entries(SETTINGS).map(([name, { id, about, initial, only, kept, storedOnly }]) => {
      const notes = [only?.join(', '), kept && 'kept', storedOnly && 'stored only'].filter(Boolean).join('; ');
      return row(
        hexByte(id),
        `\`${name}\``,
        about,
        values(rangeOf(name)),
        initial === '' ? 'empty' : `\`${showValue(name, initial)}\``,
        notes,
      );
    }),
    '\nThese IDs are not stored settings:\n',
    row('ID', 'Access', 'Meaning'),
    '|---|---|---|',
    ...Object.values(FUNCTIONS).map(({ id, access, about }) => row(hexByte(id), access, about)),
  ]);
});

it('has the state chart from the machine', async () => {
  const diagrams = machineChart().flatMap(({ name, initial, transitions }) => [
    `### ${name}\n\n\`\`\`mermaid\nstateDiagram-v2\n  [*] --> ${initial}`,
    ...transitions.map(({ from, to, label, guard }) => `  ${from} --> ${to}: ${label}${guard ? ` [${guard}]` : ''}`),
    '```\n',
  ]);
  await expectPart('docs/development/architecture.md', diagrams);
});

it('has the JSON Schema of scenarios from their parser', async () => {
  await expect(`${JSON.stringify(scenarioJsonSchema(), null, 1)}\n`).toMatchFileSnapshot('../../scenarios/schema.json');
});
