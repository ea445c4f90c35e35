import { beforeAll, describe, expect, it } from 'vitest';
import { listCases } from '../../emulator/fuzz/index.ts';
import { decode } from '../../emulator/index.ts';
import { hexOf, partsOf } from '../fuzz/hosts/frames.mjs';
import { clearPos, fuzz, gateway, inProcess, quietly, verdictOn } from '../fuzz/hosts/in-process.ts';
import { BDK } from '../support.ts';

const thisMonth = () => `${new Date().getFullYear() % 100}${String(new Date().getMonth() + 1).padStart(2, '0')}`;
const refuses = (test) => clearPos((card, pos) => (!card.error && test(card, pos) ? { error: 'no' } : card));
/** `handle` also gets the swipe before. */
const remembering = (handle) =>
  clearPos((card, pos) => {
    const { last = {}, text } = pos;
    pos.last = { ...card, text };
    return handle(card, last, text);
  });
beforeAll(quietly);

describe.concurrent('a bug is caught, and its cause is named', () => {
  it.each([
    ['mastercard-2', refuses(({ pan }) => pan.startsWith('2'))],
    ['expires-now', refuses(({ expiry }) => expiry <= thisMonth())],
    ['last4-zeros', clearPos((card) => (card.error ? card : { last4: String(Number(card.last4)) }))],
    ['name-marks', clearPos((card) => (card.name ? { ...card, name: card.name.split(';')[0] } : card))],
    ['long-name', refuses(({ name }) => name?.length > 20)],
    ['no-data-2', refuses((_, { text }) => /=\d{7}\?/.test(text))],
    ['same-last4', remembering((card, last) => (card.last4 === last.last4 ? { error: 'again?' } : card))],
    ['no-track-1', remembering((card, last) => (card.error ? card : { ...card, name: card.name ?? last.name }))],
    ['expired', clearPos((card, pos) => (card.expiry < thisMonth() ? pos.crashed('it fell over') : card))],
    ['bad-read', remembering((card, last) => (last.error && /^[%;]E\?/m.test(last.text) ? undefined : card))],
    [
      'nothing-read',
      remembering((card, last, text) => (/^([%;]E\?\r)+$/.test(text) && last.pan ? { pan: last.pan } : card)),
    ],
    ['long-shift', clearPos((card, pos) => (++pos.count > 100 ? { error: 'out of memory' } : card))],
  ])('%s', async (cause, pos) => {
    expect(await verdictOn(pos)).toMatch(new RegExp(`The cause: [^[]* \\[${cause}\\]\\. It passes without that`));
  });

  it.each([
    ['byte 03 \\(in its KSN', ({ ksn }) => ksn.includes(0x03)],
    ['byte 0D \\(in its cipher text', ({ cipher }) => cipher.includes(0x0d)],
    ['byte 11 \\(in its hash', ({ hashes }) => hashes.includes(0x11)],
    ['starts with zeros', ({ ksn }) => ksn[0] === 0],
    ['over 16 bits', ({ ksn }) => ksn[7] & 0x1f],
  ])('in the right part of a frame: %s', async (cause, chokes) => {
    const read = (frame, _, report) => {
      const parts = partsOf(frame);
      const hashes = frame.subarray(-13 - 20 * ((parts.one > 0) + (parts.two > 0)), -13);
      report({ ksn: chokes({ ...parts, hashes }) ? 'choked' : hexOf(parts.ksn) });
    };
    expect(await verdictOn(inProcess(read))).toMatch(new RegExp(`The cause: [^[]*${cause}[^[]*\\[[^\\]]*\\]\\. `));
  });

  it('in the check character of track 1', async () => {
    const splitsAtSemicolon = (frame, _, report) => {
      const { clear, ksn } = decode(frame, { bdk: BDK })[0];
      const lrc = [...(clear[0] ?? '')].reduce((all, each) => all ^ (each.charCodeAt(0) - 32), 0) + 32;
      report(clear[0] && lrc === 0x3b ? { error: 'bad track 2' } : { ksn });
    };
    expect(await verdictOn(inProcess(splitsAtSemicolon))).toMatch('(";" after track 1) [track-lrc]');
  });

  it('with both of two cases that it takes together', async () => {
    const pos = refuses(({ name, pan }) => name === null && pan.length > 16);
    const [cause] = /The cause.*/.exec(await verdictOn(pos, { runs: 1000 }));
    expect(cause.match(/\[.*?\]/g).sort()).toEqual(['[long-pan]', '[no-track-1]']);
  });
});

describe.concurrent('no cause is named', () => {
  it('for a failure that hangs on something that is not in the table', async () => {
    const pos = refuses(({ last4 }) => last4.endsWith('77'));
    expect(await verdictOn(pos)).toMatch(/rejected a good swipe.*\nNo single cause was found/);
  });

  it('for a failure that needs no hard case', async () => {
    const pos = clearPos((card) => ({ ...card, expiry: '0000' }));
    expect(await verdictOn(pos)).toMatch(/1 swipe: expiry is "0000".*\nNo hard case is needed/);
  });
});

describe.concurrent('a correct POS passes', () => {
  const strict = (card, pos) => {
    const repeated = card.pan === pos.last;
    pos.last = card.pan;
    const odd = !/^(2[2-7]|[3-6])/.test(card.pan) || !/[=^]\d\d(0[1-9]|1[0-2])101/.test(pos.text);
    return card.error || repeated || odd || card.expiry < thisMonth() || card.expiry > '4912' ? undefined : card;
  };
  const logs = (card, pos) => {
    pos.report(JSON.stringify({ level: 30, name: 'pos', msg: 'swipe', last4: card.last4 }));
    pos.report(JSON.stringify({ level: 'error', message: 'the printer has no paper', error: 'ENOENT' }));
    return JSON.stringify(card);
  };
  const reconnects = (card, pos) => {
    pos.link.close();
    pos.timer = setTimeout(pos.connect, 1);
    return card;
  };
  it.each([
    ['that takes every card it can read', undefined],
    ['that refuses all that it may, with an error', (card, pos) => strict(card, pos) ?? { error: 'declined' }],
    ['that refuses all that it may, in silence', strict],
    [
      'that gives its card numbers as JSON numbers',
      ({ pan, error }) => (error || pan[0] === '0' ? { error: 1 } : `{"pan": ${pan}}`),
    ],
    ['whose log is JSON too', logs],
    ['that reports through its logger', (card) => JSON.stringify({ level: 'info', msg: 'card', ...card })],
    ['that connects again for each card', reconnects],
  ])('%s', async (_, handle) => {
    expect(await verdictOn(clearPos(handle), { runs: 100 })).toBe('passed');
  });

  it('and meets every hard case that needs no flag and no command', async () => {
    const { covered } = await fuzz(inProcess(gateway()), { runs: 120 });
    const wanted = listCases().filter(
      ({ name, dimension }) =>
        !/damage|trouble/.test(dimension) && !/^long-(shift|lull)|repl|challenge|record/.test(name),
    );
    expect(Object.keys(covered).sort()).toEqual(wanted.map(({ name }) => name).sort());
  });
});

describe.concurrent('a correct POS that needs another set-up is told which, and passes with it', () => {
  const busy = clearPos((card, pos) => {
    if (performance.now() < pos.busyUntil) return undefined;
    pos.busyUntil = performance.now() + 20;
    return card;
  });
  const marked = clearPos((card) => `12:00:00 SALE ${JSON.stringify(card)}`);
  const oneLine = clearPos((_, { text }) => {
    const [, track1 = null, track2 = null] = /^(%B[^?]*\?)?(;\d{12,}=[^?]*\?)?/.exec(text);
    return !(track1 || track2) ? { error: 'again' } : { track1, track2 };
  });
  const oneReader = inProcess(
    gateway((report) => (report.ksn.startsWith('6299490119') ? report : { error: 'whose?' })),
  );
  it.each([
    ['--gap 100ms', busy, { gap: '30ms', runs: 20 }],
    ['--report-prefix SALE', marked, { reportPrefix: 'SALE' }],
    ["--set 'trackSeparator=\\00'", oneLine, { reader: { set: { trackSeparator: '\\00' } } }],
    ['--ksn 62994901190000000000', oneReader, { reader: { ksn: '62994901190000000000' } }],
  ])('%s', async (flags, pos, options) => {
    expect(await verdictOn(pos)).toContain(`This may be the set-up and no bug: it passes with ${flags},`);
    expect(await verdictOn(pos, { runs: 60, ...options })).toBe('passed');
  });
});

describe.concurrent('a card number in the log', () => {
  const leaking = (write) =>
    clearPos((card, pos) => {
      if (card.pan) pos.log(write(card.pan));
      return card;
    });

  it.each([
    ['as it is', (pan) => `charging ${pan}`],
    ['in groups', (pan) => pan.replace(/\d{4}/g, '$&-')],
    ['in a hex dump', (pan) => Buffer.from(pan).toString('hex').replace(/../g, '$& ')],
  ])('is one warning, and with checkLog a failure: %s', async (_, write) => {
    expect((await fuzz(leaking(write), { runs: 9 })).warnings).toEqual([expect.stringContaining('card number')]);
    expect(await verdictOn(leaking(write), { checkLog: true })).toMatch('a whole card number is in its log');
  });

  it('is neither where it is masked, or only in a report', async () => {
    const masked = leaking((pan) => `${pan.slice(0, 6)}******${pan.slice(-4)} at ${Date.now()}`);
    expect(await fuzz(masked, { checkLog: true })).toMatchObject({ warnings: [] });
  });
});
