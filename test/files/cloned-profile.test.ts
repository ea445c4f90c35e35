import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { clonedProfile } from '../../emulator/files/formats/cloned-profile.ts';
import { parseProfile } from '../../emulator/files/formats/options.ts';
import { ascii, bytes, dataReply, framed, hex, newReader, OTHER_BDK, refusal } from '../support.ts';

// Tab between tracks, six leading digits and three trailing ones. Every interface has these settings.
const COMMON = '17 01 09  49 01 06  4A 01 03';
const BLOCKS = `17 01 09  41 01 36  49 01 06  4C 01 32  4E 09 08 ${hex(ascii('00123456'))}  7E 01 33  A5 01 07`;
const REVIEW = dataReply(BLOCKS);
const KSN = 'FFFF9876543210E00008';

const versionReply = (words) => hex(ascii(`ID TECH TM3 SecureMag ${words}`));
/** Clones from the data of some replies, each in hex. */
function cloned(...replies) {
  const { text, unknown } = clonedProfile('a.log', bytes(replies.map(dataReply).join('')));
  return { text, profile: parse(text), unknown: unknown.join('\n') };
}

describe('a cloned profile', () => {
  it("does not take the version's text for a setting that runs on into later replies", () => {
    const first = `${COMMON} 41 01 36  7E 01 33`;
    const last = `41 01 35  49 01 02  56 10 ${OTHER_BDK}  7E 01 31`;
    const { text, profile } = cloned(versionReply('RS232 Reader V 4.02'), first, last);
    expect(profile.set).toEqual({ prePan: '2' });
    expect(text).not.toContain('49=');
  });

  it.each([
    ['cut short', bytes(REVIEW).subarray(0, -6)],
    ['damaged', bytes(REVIEW.replace('49 01 06', '49 01 05'))],
    ['to another question', bytes(dataReply('7E 01 33'))],
    ['a setting command', framed(`53 ${BLOCKS}`)],
  ])('is not made from a reply that is %s', (_, replies) => {
    expect(refusal(() => clonedProfile('a.log', replies))).toMatch(/^BAD_REPLY: a.log gave no whole reply to 52 1F/);
  });

  it('says when replies differ or the firmware is not emulated, and never shows a key', () => {
    const version = Buffer.of(6, ...framed(ascii('ID TECH TM3 SecureMag RS232 Reader V 4.02')));
    const last = bytes(dataReply(`41 01 35  49 01 02  56 10 ${OTHER_BDK}  7E 01 31`));
    const { text } = clonedProfile('a.log', Buffer.concat([version, bytes(REVIEW), last]));
    expect(parse(text)).toMatchObject({ level: 1, set: { prePan: '2' } });
    expect(text).toMatch(/version 4.02 is not emulated.*The last one is used/s);
    expect(text).not.toContain(OTHER_BDK);
  });

  it('keeps every byte of a text setting, on every interface', () => {
    const text = (minLength) => fc.uint8Array({ minLength, maxLength: 10 }).map((data) => hex([data.length, ...data]));
    const name = fc.constantFrom('rs232', 'usb-hid', 'usb-hid-magtek', 'usb-keyboard', 'ps2');
    const firmware = fc.constantFrom('3.19', '5.28');
    const set = fc.record({ D2: text(0), '4E': text(8), 17: fc.nat(255).map((byte) => hex([byte])) });
    fc.assert(
      fc.property(fc.record({ interface: name, firmware, set }), (options) => {
        const review = newReader(options).send('52 1F');
        const copy = newReader(parseProfile('a.yaml', clonedProfile('a.log', review).text));
        expect([copy.status().interface, copy.send('52 1F')]).toEqual([options.interface, review]);
      }),
    );
  });
});

describe('what a clone learns', () => {
  it('is the settings that differ from the factory, and the answers to the other three commands', () => {
    const review = `${COMMON}  11 01 32  4C 01 32  4E 09 08 ${hex(ascii('00123456'))}`;
    const { profile, unknown } = cloned(review, versionReply('RS232 Reader V 5.28'), '7E 01 33', `51 0A ${KSN}`);
    expect(profile).toEqual({
      version: 1,
      interface: 'rs232',
      firmware: '5.28',
      level: 3,
      ksn: KSN,
      cipher: 'aes',
      serial: '00123456',
      set: { trackSeparator: '\\09', prePan: '6', postPan: '3' },
    });
    expect(unknown).toMatch(/The keys.*keep their defaults.*keyLifetime/s);
    expect(unknown).not.toMatch(/The (interface|firmware|KSN|security level)|Which reply|left out|prePan/);
  });

  it.each([
    ['rs232', '41 01 36', 'Reader V 3.19'],
    ['ps2', '10 01 30', 'Reader V 3.19'],
    ['ps2', '', 'PS/2 Reader V 3.19'],
    ['usb-hid', '', 'USB HID Reader V 3.19'],
    ['usb-keyboard', '', 'USB HID KB Reader V 3.19'],
    ['usb-hid', '23 01 30', 'USB HID KB Reader V 3.19'],
    [undefined, '', 'Reader V 3.19'],
  ])('is the interface %s from the blocks "%s" and the version "%s"', (name, blocks, version) => {
    const { profile, unknown } = cloned(`${COMMON} ${blocks}`, versionReply(version));
    expect([profile.interface, unknown.includes('The interface')]).toEqual([name, name === undefined]);
  });

  it.each([
    ['no level', [], undefined, /The security level/],
    ['a level that does not exist', ['7E 01 35'], undefined, /The security level/],
    ['a level of two digits', ['7E 02 33 33'], undefined, /The security level/],
    ['no KSN', ['7E 01 33'], 3, /The KSN.*no reply to 52 51/],
    ['a short KSN', ['7E 01 33', '51 02 FF FF'], 3, /The KSN.*no reply to 52 51/],
  ])('is not made up from %s', (_, answers, level, says) => {
    const { profile, unknown } = cloned(COMMON, ...answers);
    expect([profile.level, profile.ksn, unknown]).toEqual([level, undefined, expect.stringMatching(says)]);
  });

  it('lacks no keys at level 1', () => expect(cloned(COMMON, '7E 01 31').unknown).not.toMatch(/keys|KSN/));

  it('leaves out an unknown setting and an unknown value, and names them in its comments', () => {
    const { text, profile } = cloned(`${COMMON}  A5 01 07  11 01 39`);
    expect(Object.keys(profile.set)).toEqual(['trackSeparator', 'prePan', 'postPan']);
    expect(text).toMatch(/^# .*A5=07 11=39/m);
  });

  it('names a firmware version of two digits that is not emulated', () =>
    expect(cloned(COMMON, versionReply('RS232 Reader V 10.02')).unknown).toContain('version 10.02 is not emulated'));

  it('comes from the whole reply, among commands, a cut reply and a repeat', () => {
    const log = bytes(`02 52 1F 03 4C  06 02 49 01 01 4A  02 52 1F 03 4C  ${REVIEW}  06 ${REVIEW}`);
    expect(clonedProfile('a.log', log).text).toBe(cloned(BLOCKS).text);
  });
});
