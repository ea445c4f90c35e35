import { describe, expect, it, vi } from 'vitest';
import { fuzzHost } from '../../emulator/fuzz/index.ts';
import { mistakeIn } from '../../emulator/fuzz/pos/judge/judge.ts';
import { previewMessage, truthOf } from '../../emulator/fuzz/pos/judge/truth.ts';
import { fileWith, framed, hex, newReader } from '../support.ts';
import { fuzz, gateway, inProcess, quietly } from './hosts/in-process.ts';

// These tests count steps and runs, which a busy machine only makes slower.
vi.setConfig({ testTimeout: 600_000 });

describe('no false alarms', () => {
  it.each([0, 900])('waits for a greeting that comes after %i ms, and never shows it level 0', async (ms) => {
    const levels = new Set();
    const greet = (pos) => {
      pos.onReply = (reply) => {
        pos.level = String.fromCharCode(reply[4]);
        levels.add(pos.level);
      };
      pos.timer = setTimeout(() => pos.link.write(framed('52 7E')), ms);
    };
    const greeted = gateway((report, pos) => {
      if (!pos.level) throw new Error('no greeting yet');
      pos.link.write(framed('52 7E'));
      return report;
    });
    expect(await fuzz(inProcess(greeted, { greet }), { runs: 30 })).toMatchObject({ runs: 30 });
    expect([...levels]).toEqual(['3']);
  });

  it('starts the time for an answer when a slow swipe has left, though the POS polls meanwhile', async () => {
    const steps = ['until: connected', 'fault: { type: split, size: 2, ms: 10, count: 1 }', 'swipe: visa'];
    const replay = fileWith('slow.yaml', `version: 3\nreader: { level: 3 }\nsteps:\n- ${steps.join('\n- ')}`);
    const greet = (pos) => (pos.timer = setInterval(() => pos.link.write(framed('52 7E')), 50));
    const polling = inProcess(gateway(), { greet, idleMs: 60_000 });
    expect(await fuzzHost(polling, { replay, timeoutMs: 300 })).toMatchObject({ swipes: 1 });
  });

  it('never gives a POS the same counter twice, or a lower one', async () => {
    const strict = gateway((report, pos) => {
      const counter = Number.parseInt(report.ksn.slice(-6), 16) & 0x1fffff;
      if (counter <= pos.last) throw new Error('a replay');
      pos.last = counter;
      return report;
    });
    expect((await fuzz(inProcess(strict), { runs: 100 })).covered['counter-over-16-bits']).toBeGreaterThan(0);
  });

  it('takes one late answer for a busy machine, and says so', async () => {
    quietly();
    let count = 0;
    const once = (frame, pos, report) => ++count === 2 || gateway()(frame, pos, report);
    expect(await fuzz(inProcess(once), { timeoutMs: 200, runs: 10 })).toMatchObject({
      runs: 10,
      warnings: [expect.stringContaining('failed once and then passed')],
    });
  });

  it('still catches a POS that stops answering after many swipes', async () => {
    quietly();
    const tires = (frame, pos, report) => ++pos.replies > 80 || gateway()(frame, pos, report);
    await expect(fuzz(inProcess(tires), { timeoutMs: 200 })).rejects.toThrow(/no answer.*long-shift/s);
  });

  it('gives a POS the idle time that it needs after half a frame', async () => {
    const { covered } = await fuzz(inProcess(gateway(), { idleMs: 80 }), {
      faults: 'all',
      runs: 60,
      timeoutMs: 300,
      idleMs: 500,
    });
    expect(Object.keys(covered)).toEqual(
      expect.arrayContaining(['truncate', 'wrong-length', 'noise', 'wrong-track-length']),
    );
  });
});

describe.concurrent('what a gateway would get', () => {
  it.each(['masked1', 'masked2', 'encrypted', 'frame'])('is checked in %s', async (field) => {
    const spoilt = gateway((report) => ({ ...report, [field]: report[field].slice(2) }));
    await expect(fuzz(inProcess(spoilt))).rejects.toThrow(new RegExp(`1 swipe: ${field} is .*plain card`, 's'));
  });

  it('is caught where a POS trusts the track lengths', async () => {
    const trusting = inProcess(
      gateway(({ masked2, encrypted }) => ({ masked2, encrypted }), 'trusts-lengths'),
      { idleMs: 100 },
    );
    await expect(fuzz(trusting, { faults: 'all', idleMs: 200 })).rejects.toThrow(/track lengths do not add up/);
  });

  it('warns once of a key that is not known', async () => {
    quietly();
    const misspelt = gateway(({ ksn, masked2 }) => ({ ksn, maskd2: masked2 }));
    expect(await fuzz(inProcess(misspelt), { runs: 5 })).toMatchObject({
      checked: ['ksn'],
      warnings: [expect.stringMatching(/"maskd2".*Did you mean "masked2"/)],
    });
  });

  it('fails where no key is known, since nothing was checked', async () => {
    quietly();
    await expect(fuzz(inProcess(gateway(({ ksn }) => ({ KSN: ksn }))), { timeoutMs: 100 })).rejects.toThrow(
      'nothing was checked',
    );
  });

  describe('from an enhanced frame', () => {
    const card = { track1: '%B3782 822463 10005^DOE/JANE   ^4912101?', track2: ';378282246310005=4912101?' };
    const reader = () => newReader({ level: 3, format: 'enhanced', serial: 'SN12345678', set: { 30: '04' } });
    const mistake = (report) =>
      mistakeIn(report, truthOf(card, previewMessage(reader(), card)), new Set(Object.keys(report)))?.message;
    // Ten bytes of header, tracks of 41 and 26 characters with their LRCs, and then each padded to whole blocks.
    const cipherText = (from, to) =>
      hex(
        reader()
          .swipe(card)
          .bytes.subarray(77 + from, 77 + to),
      );

    it('takes each right form of a field', () => {
      const reports = [
        { pan: '378282246310005', last4: '0005', name: 'DOE/JANE', expiry: 4912, serial: 'SN12345678' },
        { pan: '3782 822463 10005', name: 'DOE/JANE   ', masked3: '', encrypted3: null },
        { masked2: ';3782*******0005=*******?' },
        { masked2: ';3782*******0005=*******?*' },
        { encrypted1: cipherText(0, 48), encrypted2: cipherText(48, 80).toLowerCase(), encrypted: cipherText(0, 80) },
      ];
      expect(reports.map(mistake).filter(Boolean)).toEqual([]);
    });

    it('refuses each wrong one', () => {
      const wrong = {
        pan: '3782',
        last4: 5,
        name: 'DOE',
        expiry: '1249',
        serial: 'SN1',
        encrypted2: cipherText(48, 74),
        masked3: ';?',
      };
      for (const [field, value] of Object.entries(wrong)) expect(mistake({ [field]: value })).toMatch(`${field} is `);
    });
  });
});

it('injects new keys where a failed authentication uses the last one', async () => {
  const greet = (pos) => {
    const spendKey = () => {
      for (const body of ['52 80 02 00 78', '53 82 08 0000000000000000']) pos.link.write(framed(body));
    };
    pos.timer = setInterval(() => (pos.reader.status().keysLeft === 1 ? spendKey() : renew(pos)), 5);
  };
  const renew = ({ reader, link }) => {
    if (reader.status().level === 0 || reader.status().authentication === 'authenticated') return;
    link.write(framed('52 80 02 00 78'));
    reader.authenticate();
  };
  const host = inProcess(
    gateway(({ ksn }) => ({ ksn }), undefined, 8),
    { greet },
  );
  expect(await fuzz(host, { reader: { level: 4, keyLifetime: 3 }, runs: 6 })).toMatchObject({ runs: 6 });
});

it('refuses options and hosts that it cannot use', async () => {
  const host = inProcess(gateway());
  await expect(fuzzHost({ start() {} })).rejects.toThrow('no observe');
  await expect(fuzzHost(host, { run: 5 })).rejects.toMatchObject({ code: 'BAD_OPTION' });
  await expect(fuzzHost(host, { faults: true, reader: { level: 1 } })).rejects.toThrow('no check');
});

it('does not put a crash down to too short an idle time, though it never comes again', async () => {
  const sound = inProcess(gateway(), { idleMs: 100 });
  let crashes = 0;
  const observe = (pos, report, crashed) => {
    pos.reader.on(({ type }) => type === 'power' && crashes++ === 0 && crashed('it ran out of luck'));
    sound.observe(pos, report);
  };
  await expect(fuzz({ ...sound, observe }, { dialogue: ['power-cut'], idleMs: 200, runs: 10 })).rejects.toThrow(
    /ran out of luck.*did not fail again/s,
  );
});

it('does not put wrong data down to haste, though it never comes again', async () => {
  let mistakes = 0;
  const greet = (pos) => pos.reader.on(({ type }) => type === 'power' && Object.assign(pos, { wasCut: true }));
  const once = gateway((report, { wasCut }) => (wasCut && mistakes++ === 0 ? { ...report, ksn: '00' } : report));
  await expect(fuzz(inProcess(once, { greet, idleMs: 100 }), { dialogue: ['power-cut'], runs: 10 })).rejects.toThrow(
    /ksn is "00".*did not fail again/s,
  );
});

it('tries every kind of trouble on every command within a few dozen runs', async () => {
  const applied = new Set();
  const greet = (pos) => {
    const { reader } = pos;
    const addFault = reader.addFault.bind(reader);
    reader.addFault = (fault) => applied.add(`${fault.type} ${fault.command}`) && addFault(fault);
    let turn = 0;
    pos.timer = setInterval(() => pos.link.write(framed(++turn % 2 ? '52 7E' : '52 83')), 2);
  };
  const dialogue = ['nak', 'silence', 'late-reply', 'power-cut', 'swipe-before-reply'];
  const { covered } = await fuzz(inProcess(gateway(), { greet, idleMs: 30 }), { dialogue, runs: 50 });
  const wanted = ['nak', 'silence', 'delay'].flatMap((type) => [`${type} 52 7E`, `${type} 52 83`]);
  expect([...applied]).toEqual(expect.arrayContaining(wanted));
  expect(Object.keys(covered)).toEqual(expect.arrayContaining(dialogue));
});
