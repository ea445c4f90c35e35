import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { FoldedList, unfolded } from '../../emulator/journal/folded-list.ts';
import { resetReader } from '../../emulator/reader/reset.ts';
import { converse, injectKeys } from '../../protocol/host/dialogues.ts';
import { attach, bytes, eventsOf, hex, newReader } from '../support.ts';

const names = (reader) => reader.commands().map(({ name, times }) => (times > 1 ? `${name}×${times}` : name));
const notSent = (reader, commands) =>
  reader.expectSent(commands, { timeoutMs: 0 }).then(
    () => undefined,
    ({ code, message }) => `${code}: ${message}`,
  );
function after(...bodies) {
  const reader = newReader({ level: 3 });
  const host = attach(reader);
  for (const body of bodies) host.ask(body);
  return reader;
}

describe('commands()', () => {
  it.each([
    ['39', 'version', 'ack'],
    ['52 7E', 'level', 'ack'],
    ['52 49', 'get', 'ack'],
    ['53 EE 01 30', 'set', '16'],
    ['50 01 30', 'arm', 'nak'],
    ['51 01 32', 'read', '18'],
    ['4D 01 30', 'standard', 'ack'],
    ['52 80 02 00 78', 'challenge', 'ack'],
    ['53 82 08 0000000000000000', 'activate', 'nak'],
    ['53 83 08 0000000000000000', 'deactivate', 'nak'],
    ['99', 'unknown', 'nak'],
  ])('names %s as %s', (body, name, result) =>
    expect(after(body).commands()).toEqual([{ name, body: hex(bytes(body)), settings: {}, result, times: 1 }]),
  );

  it('gives what a set assigns', () =>
    expect(after('53 49 01 06 1A 01 32').commands()[0].settings).toEqual({ prePan: 6, reading: 'buffered' }));

  it("leaves out the operator's, which an event tells apart", () => {
    const reader = newReader({ interface: 'usb-keyboard' });
    const events = eventsOf(reader);
    reader.send('39');
    reader.addFault({ type: 'silence', count: 1 });
    const host = attach(reader);
    host.ask('49');
    host.ask('99');
    expect(reader.commands().map(({ name, result }) => `${name} ${result}`)).toEqual(['reset none', 'unknown nak']);
    expect(events.flatMap(({ source }) => source ?? [])).toEqual(['operator', 'pos', 'pos']);
  });

  it('never holds a key, and nor does the traffic', () => {
    const reader = newReader();
    const host = attach(reader);
    const sent = [];
    converse(injectKeys({}), (body) => bytes(host.ask(sent[sent.push(body) - 1])));
    host.ask('53 56 10 00112233445566778899AABBCCDDEEFF');
    const shown = JSON.stringify(reader.commands()) + reader.traffic().replaceAll(' ', '');
    expect(names(reader)).toEqual(['load-key', 'load-key', 'set']);
    for (const secret of [hex(sent[1].subarray(10, 20)), '00112233']) expect(shown).not.toContain(secret);
  });

  it('keeps the start-up through any amount of polling, also in turns', () => {
    const polls = Array(1100).fill(['51 01 30', '52 83']).flat();
    const reader = after('39', '53 1A 01 32', '50 01 30', ...polls);
    expect(names(reader)).toEqual(['version', 'set', 'arm', 'read×1100', 'status×1100']);
    expect(reader.traffic()).toMatch(/get the version report.*in turn, 1100 times, until \d\d:\d\d:\d\d/s);
    expect(reader.traffic().split('\n').length).toBeLessThan(25);
  });

  it('does not fold a command that only comes again', () =>
    expect(names(after('39', '49', '39'))).toEqual(['version', 'reset', 'version']));

  it('does not fold a command that was refused into the same one that was taken', () => {
    const reader = newReader();
    reader.addFault({ type: 'nak', count: 1 });
    const host = attach(reader);
    for (let count = 0; count < 3; count++) host.ask('49');
    expect(reader.commands().map(({ result, times }) => `${result}×${times}`)).toEqual(['nak×1', 'ack×2']);
  });

  it('counts every round of a command that repeats', () =>
    expect(names(after('39', '39', '39', '39'))).toEqual(['version×4']));

  it('is bounded where nothing repeats, and is emptied by a reset', async () => {
    const reader = after('39', ...Array.from({ length: 3000 }, (_, index) => Buffer.of(0x52, 0x80, 2, 4, index)), '49');
    expect(reader.commands().length).toBeLessThan(800);
    expect([names(reader)[0], names(reader).at(-1)]).toEqual(['version', 'reset']);
    expect(reader.traffic()).toMatch(/version report.*… \d{4} entries are left out here.*reset/s);
    expect(await notSent(reader, 'arm')).toContain('only the first and the last were kept');
    resetReader(reader);
    expect(reader.commands()).toEqual([]);
  });

  it('can always be unfolded into the order that they came in', () =>
    fc.assert(
      fc.property(fc.array(fc.nat(2), { maxLength: 60, size: 'max' }), (values) => {
        const list = new FoldedList(100, 100, (left, right) => left.value === right.value);
        for (const value of values) list.add({ value, time: 0 });
        expect(unfolded(list.rows, 100).map(({ value }) => value)).toEqual(values);
      }),
      { numRuns: 300 },
    ));
});

describe('expectSent', () => {
  const startUp = () => after('39', '53 49 01 06', '53 4A 01 02', '52 7E', '52 83', '52 7E', '52 83');

  it.each([
    [['version', 'level']],
    ['Version'],
    [['set', 'set', 'level']],
    [['53', '02 52 7E 03 2D']],
    [[{ set: { prePan: 6 } }, 'status']],
    [[{ set: { postPan: 2, prePan: '6' } }]],
    [['status', 'level', 'status']],
  ])('finds %j', async (commands) => expect(await notSent(startUp(), commands)).toBeUndefined());

  it.each([
    [[{ set: { prePan: 4 } }], /^NOT_SENT: The POS has not sent "set prePan = 4"\.\nThe nearest miss: set prePan = 6 /],
    [['level', 'version'], /"version" after "level"\.\nThe nearest miss: it was sent, but earlier/],
    [['level', 'level', 'level'], /less often/],
    [['52 22'], /nearest miss: level \(527E\).*It sent:\n {2}version \(39\) → ack.*status \(5283\) → ack, 2 times/s],
  ])('says what is missing of %j', async (commands, words) =>
    expect(await notSent(startUp(), commands)).toMatch(words),
  );

  it.each(['get', 'challenge', 'activate', 'deactivate', 'load-key', 'unknown', 'arm'])(
    'names no nearest miss where nothing is like %s',
    async (name) => expect(await notSent(after('39'), name)).toMatch(/^NOT_SENT: [^\n]*\nIt sent:/),
  );

  it("takes neither a damaged command nor the operator's", async () => {
    const reader = newReader();
    reader.send('52 7E');
    expect(await notSent(reader, 'level')).toContain('no command at all');
    attach(reader).write('02 52 7E 03 00');
    expect(await notSent(reader, '52 7E')).toContain('nearest miss: unknown (527E) → nak, since its LRC should be 2D');
  });

  it.each([[[]], [['verison']], [[{ set: {} }]], [[{ prePan: 6 }]], [[null]], [42], [undefined]])(
    'refuses %j',
    async (commands) => expect(await notSent(newReader(), commands)).toMatch(/^BAD_OPTION/),
  );

  it('waits for the POS', async () => {
    const reader = newReader();
    const sent = reader.expectSent(['version', 'reset']);
    const host = attach(reader);
    host.ask('39');
    await new Promise(setImmediate);
    host.ask('49');
    await expect(sent).resolves.toBeUndefined();
  });

  it('shows in the traffic if the test runner gives up first', async () => {
    const reader = startUp();
    const sent = reader.expectSent('arm');
    await new Promise(setImmediate);
    reader.close();
    await expect(sent).rejects.toMatchObject({ code: 'READER_CLOSED' });
    expect(reader.traffic()).toContain('The test was still waiting. The POS has not sent "arm".');
  });
});
