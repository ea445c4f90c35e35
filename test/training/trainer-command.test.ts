import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { securemag } from '../command.ts';
import { fileWith, OTHER_BDK, savedForms, scratch } from '../support.ts';

async function trainer(...scenarios) {
  const out = join(scratch(), 'trainer.html');
  const result = await securemag(['trainer', '--out', out, ...scenarios]);
  const page = existsSync(out) ? readFileSync(out, 'utf8') : undefined;
  return { ...result, page, course: page && JSON.parse(/id="course">(.*?)<\/script>/s.exec(page)[1]) };
}

const drill = (check) => `drill: {}\nsteps: [say: a, power: off, say: b, power: on, say: c, ${check}]`;

describe('securemag trainer', () => {
  it('writes one file under 1 MB, with the licences of what it bundles', async () => {
    const { status, page, stderr } = await trainer();
    expect([status, stderr]).toEqual([0, '']);
    expect(Buffer.byteLength(page)).toBeLessThan(1_000_000);
    const licences = /<pre>(.*?)<\/pre>/s.exec(page)[1].split(/\n-{40}\n\n/);
    for (const name of ['xstate', 'preact', 'hono', 'zod', 'des.js', 'buffer', '@noble/ciphers', '@dagrejs/dagre'])
      expect(licences.find((text) => text.startsWith(`${name} `))).toMatch(/Copyright.*Permission is hereby/s);
  });

  it("adds a folder's scenarios with their card files, however they were saved, and no path", async () => {
    const folder = dirname(fileWith('card.yaml', 'track2: "12=34"'));
    const forms = Object.values(savedForms('name: Café\nsteps:\n  - swipe: card.yaml\n'));
    for (const [index, form] of forms.entries()) writeFileSync(join(folder, `${index}-My Lesson.yaml`), form);
    writeFileSync(join(folder, 'cable.yaml'), drill('swipe: visa, expect: { result: { sent: true } }'));
    const { course, page, stdout, stderr } = await trainer(folder);
    expect(stderr).toBe('');
    expect(stdout).toMatch(/#lesson=my-lesson +Café.*#lesson=my-lesson-2 .*#drill=cable/s);
    const added = course.lessons.filter(([name]) => name.startsWith('my-lesson'));
    expect(added.map(([, { name, steps }]) => [name, steps[0].value.card.track2])).toEqual(
      forms.map(() => ['Café', '12=34']),
    );
    expect(page).not.toContain(JSON.stringify(folder).slice(1, -1));
  });

  it('plays a drill as the page does, also where its symptom has no expect', async () => {
    const text = (set) => `name: Odd sums
drill: {}
reader: { set: { ${set} } }
steps: [say: a, swipe: visa, say: b, set: { decoding: both, sendOption: sentinels }, say: c, swipe: visa, expect: { swipe: { last4: "1111" } }]`;
    const correct = await trainer(fileWith('account-only.yaml', text('sendOption: account')));
    expect(correct).toMatchObject({ stderr: '', stdout: expect.stringContaining('#drill=odd-sums') });
    const { stderr } = await trainer(fileWith('forward.yaml', text('decoding: forward')));
    expect(stderr).toMatch(/^Warning: .* passes its check with nothing fixed[^\n]*\n$/);
  });

  it.each([
    [drill('swipe: gift, expect: { result: { sent: true } }'), /has no approved sale in its check/],
    ['steps: [swipe: visa, expect: silence]', /does not go as it expects/],
    [drill('power: on, swipe: visa, expect: { state: { level: 1 } }'), /passes its check with nothing fixed/],
    [`reader: { level: 3, bdk: ${OTHER_BDK} }\nsteps: [swipe: visa]`, /holds a key/],
  ])('warns of %j', async (text, warning) => {
    expect(await trainer(fileWith('own.yaml', text))).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(warning),
    });
  });

  it.each([
    ['steps: [swip: visa]', /own.yaml:1/],
    [drill('swipe: visa'), /a drill needs three "say" steps/],
    ['steps: [repeat: { times: 10001, steps: [swipe: visa] }]', /over 10000 steps/],
  ])('refuses %j, and writes nothing', async (text, cause) => {
    const result = await trainer(fileWith('own.yaml', text));
    expect(result).toMatchObject({ status: 2, stderr: expect.stringMatching(cause), page: undefined });
  });

  it('does not write over a scenario', async () => {
    const file = fileWith('own.yaml', 'steps: [swipe: visa]');
    expect((await securemag(['trainer', '--out', file])).status).toBe(2);
    expect(readFileSync(file, 'utf8')).toBe('steps: [swipe: visa]');
  });
});
