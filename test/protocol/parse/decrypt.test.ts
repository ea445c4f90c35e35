import { createCipheriv, createHash } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { GuessingKeyRing } from '../../../emulator/decoder/read/key-mix-ups.ts';
import { decrypt } from '../../../protocol/parse/decrypt.ts';
import { KeyRing, parseKsn } from '../../../protocol/parse/key-ring.ts';
import { ascii, BDK, bytes, hex, refusal } from '../../support.ts';

describe('cipher text that a key has opened', () => {
  function opened(track, rest, { sessionId = 'no', raw = false, hash } = {}) {
    const plain = ascii((track + rest).padEnd(16, '\0'));
    const cipherText = createCipheriv('des-ede-cbc', bytes(BDK), Buffer.alloc(8)).update(plain);
    const runs = [{ size: 16, tracks: [{ index: 1, length: track.length }], sessionId }];
    const layout = { cipher: 'tdes', runs, hashed: hash ? [1] : [] };
    const result = decrypt(Buffer.concat([cipherText, hash ?? Buffer.alloc(0)]), [layout], raw, bytes(BDK));
    return result && (result.sessionId ?? result.tracks[1]);
  }

  it.each([
    [';1?5', {}, true],
    ['%A?', {}, true],
    ['x;1?', {}, false],
    [';1?55', {}, false],
    [';1', {}, false],
    ['D43F5', { raw: true }, true],
    ['xD43F', { raw: true }, false],
    ['D43Fx', { raw: true }, false],
    [';1?', { hash: createHash('sha1').update(';1?').digest() }, true],
    [';2?', { hash: createHash('sha1').update(';1?').digest() }, false],
    [';2?', { hash: Buffer.alloc(20) }, true],
  ])('holds %j only if that has the shape and the hash of a track (%#)', (track, more, genuine) =>
    expect(opened(track, '', more)).toBe(genuine ? track : undefined),
  );

  it.each([
    [';1?', 'x', 'no', undefined],
    [';1?', 'ABCDEFGH', 'no', undefined],
    [';1?', 'ABCDEFGH', 'maybe', '4142434445464748'],
    [';123456?', 'ABCDEFGH', 'maybe', '4142434445464748'],
    [';1?', '', 'maybe', ';1?'],
    [';1?', '', 'yes', '0000000000000000'],
    [';1?', 'ABCDEFGHI', 'yes', undefined],
    [';1234567?', 'ABCDEFG', 'maybe', undefined],
  ])('has only a session ID and zeros after %j, not any %j', (track, rest, sessionId, wanted) =>
    expect(opened(track, rest, { sessionId })).toBe(wanted),
  );
});

describe('the keys that are tried', () => {
  const KSN = 'FFFF9876543210E00008';
  function tried(options, hint, Ring = GuessingKeyRing) {
    const keys = [];
    new Ring(options).unlock(bytes(KSN), hint, (key) => void keys.push(hex(key)));
    return keys;
  }

  it('are the two variants, then the mix-ups of a key that was given, with fixed keys first where a frame says so', () => {
    expect([tried({}, 'data').length, tried({ bdk: BDK }, 'data').length]).toEqual([2, 5]);
    expect(tried({}, 'fixed').slice(1)).toEqual([BDK, ...tried({}, 'data')]);
  });

  it('are only one for a POS', () => expect(tried({ bdk: BDK }, 'data', KeyRing)).toEqual([tried({}, 'data')[0]]));

  it("say that one swipe's key fits no other", () => {
    const { problem } = new GuessingKeyRing({ bdk: BDK }).unlock(
      bytes(KSN),
      'data',
      (key) => hex(key) === BDK || undefined,
    );
    expect(problem.message).toContain(`It decrypts KSN ${KSN} and no other.`);
  });

  it('follow from a KSN of 16 or 20 digits', () => {
    expect([hex(parseKsn(` ${KSN.slice(4)} `)), refusal(() => parseKsn('00'))]).toEqual([
      KSN,
      expect.stringContaining('The KSN must be 20 hex digits'),
    ]);
  });
});
