import { createCipheriv } from 'node:crypto';
import Dukpt from 'dukpt';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { bankCards, ksns } from '../../../emulator/fuzz/index.ts';
import { shake128 } from '../../../protocol/security/ciphers.ts';
import { dataKey, initialKey, KeyRegisters, pinKey, transactionKey } from '../../../protocol/security/dukpt.ts';
import { counterAt, counterOf, isUsableCounter, nextCounter, ordinalOf } from '../../../protocol/security/ksn.ts';
import { commandMac } from '../../../protocol/security/mac.ts';
import { ascii, BDK, bytes, hex, newReader, vectors } from '../../support.ts';

const keyFor = (ksn, bdk = BDK) => transactionKey(initialKey(bytes(bdk), bytes(ksn)), bytes(ksn));

describe('DUKPT', () => {
  it.each([
    [1, 'F82A7A0D7C6746F196189AFB542C65A3'],
    [2, '1A994C3E09D9ACEF3EA9BD4381EFA334'],
    [3, '895250336175515C4120CF45F41ABF1C'],
    [4, '8A92F67400BF252E579AA901FF274841'],
  ])('gives the data key that manual 10.6 prints for counter %d', (counter, key) => {
    expect(hex(dataKey(keyFor(`6299490119000000000${counter}`)))).toBe(key);
  });

  it('gives the initial key that manual 7.3 loads', () => {
    expect(hex(initialKey(bytes(BDK), bytes('FFFF9876543210E00007')))).toBe('6AC292FAA1315B4D858AB3A3D7D5933A');
  });

  it('skips counters with more than ten bits set', () => {
    expect([0x3fe, 0x3ff, 0x7fe, 0xffc00].map(nextCounter)).toEqual([0x3ff, 0x400, 0x800, 0x100000]);
    expect([0, 1, 0x3ff, 0x7ff, 0x1ff800, 0x200000].map(isUsableCounter)).toEqual([
      false,
      true,
      true,
      false,
      true,
      false,
    ]);
    expect([1, 1_000_000, 1_048_575].map(counterAt)).toEqual([1, 0x1c622b, 0x1ff800]);
    expect([1, 0x800, 0x1c622b].map(ordinalOf)).toEqual([1, 0x7ff, 1_000_000]);
  });

  it('keeps registers that agree with npm dukpt, whatever the order of the counters', () => {
    const start = bytes('62994901190000000000');
    const registers = new KeyRegisters(initialKey(bytes(BDK), start), start);
    fc.assert(
      fc.property(ksns(), (ksn) => {
        expect(hex(pinKey(registers.keyAt(counterOf(bytes(ksn)))))).toBe(
          new Dukpt(BDK, ksn, 'pinkey')._sessionKey.toUpperCase(),
        );
      }),
    );
  });

  it.each([
    ['tdes', '3DES', 8],
    ['aes', 'AES', 16],
  ])('lets npm dukpt decrypt %s output for random cards, keys and counters', (cipher, decryptionMode, block) => {
    const keys = fc.uint8Array({ minLength: 16, maxLength: 16 }).map(hex);
    fc.assert(
      fc.property(bankCards(), keys, ksns(), (card, bdk, ksn) => {
        const frame = newReader({ level: 3, cipher, bdk, ksn, set: { secureLrc: 'off' } }).swipe(card).bytes;
        const tracks = (card.track1 ?? '') + (card.track2 ?? '');
        const size = Math.ceil(tracks.length / block) * block;
        const cipherText = frame.subarray(8 + frame[5] + frame[6] + frame[7]).subarray(0, size);
        const clear = new Dukpt(bdk, hex(frame.subarray(-13, -3))).dukptDecrypt(hex(cipherText), {
          inputEncoding: 'hex',
          outputEncoding: 'hex',
          decryptionMode,
        });
        expect(clear.toUpperCase()).toBe(hex(ascii(tracks.padEnd(size, '\0'))));
      }),
    );
  });

  it.each([5, 8, 9, 24])('makes the X9.19 MAC of %d bytes', (length) => {
    const key = keyFor('62994901190000000001');
    const variant = key.map((byte, index) => (index % 8 === 6 ? byte ^ 0xff : byte));
    const body = Buffer.alloc(length, 0x53);
    const padded = Buffer.concat([Buffer.alloc(0), body], Math.ceil(length / 8) * 8);
    const left = Buffer.concat([variant.subarray(0, 8), variant.subarray(0, 8)]);
    const chained = Buffer.concat([
      Buffer.alloc(8),
      createCipheriv('des-ede-cbc', left, Buffer.alloc(8)).update(padded.subarray(0, -8)),
    ]).subarray(-8);
    expect(commandMac(key, body)).toEqual(
      createCipheriv('des-ede-cbc', variant, chained).update(padded.subarray(-8)).subarray(0, 4),
    );
  });
});

const published = vectors('dukpt.json');

describe.skipIf(!published)('the published X9.24-1 values', () => {
  it.each(['initialSequence', 'rolloverSequence'])('match along the %s, on the host and in the device', (name) => {
    const registers = new KeyRegisters(bytes(published.ipek), bytes(published.initialKsn));
    const { rows } = published[name];
    expect(rows.length).toBeGreaterThan(10);
    for (const row of rows) {
      expect(hex(keyFor(row.ksn))).toBe(row.transactionKey);
      expect(hex(registers.keyAt(counterOf(bytes(row.ksn))))).toBe(row.transactionKey);
      expect(hex(commandMac(bytes(row.transactionKey), ascii(published.inputs.dataAscii)))).toBe(row.requestMac);
    }
  });

  it('are the KSNs that a reader passes through at the rollover', () => {
    const listed = published.rolloverSequence.rows.map(({ ksn }) => ksn);
    const reader = newReader({ level: 3, ksn: listed[0] });
    const used = [];
    while (used.at(-1) !== listed.at(-1) && used.length < 5000) used.push(reader.swipe().ksn);
    expect(used.filter((ksn) => listed.includes(ksn))).toEqual(listed);
    expect(used.slice(-2)).toEqual(['FFFF9876543210EFFC00', 'FFFF9876543210F00000']);
  });

  it('match for the variants and the other initial keys', () => {
    for (const { ksn, key } of published.requestDataKeys) expect(hex(dataKey(keyFor(ksn)))).toBe(key);
    for (const { ksn, key } of published.pinKeys) expect(hex(pinKey(keyFor(ksn)))).toBe(key);
    for (const { ksn, ipek } of published.otherIpeks) expect(hex(initialKey(bytes(BDK), bytes(ksn)))).toBe(ipek);
  });
});

// The digest is from Python's hashlib.
it.each([3, 20])('draws %d bytes of SHAKE128', (length) =>
  expect(hex(shake128('', length))).toBe('7F9C2BA4E88F827D616045507605853ED73B8093'.slice(0, 2 * length)),
);
