import * as fc from 'fast-check';
import { ETX, STX } from '../../protocol/bytes.ts';
import { COMMAND, frame } from '../../protocol/commands/frames.ts';
import { NAMED_COMMANDS, setCommand } from '../../protocol/host/commands.ts';
import type { InterfaceName } from '../../protocol/interfaces.ts';
import { checkKnownOptions } from '../../protocol/options.ts';
import { SETTING_NAMES, SETTINGS } from '../../protocol/settings/table.ts';
import { ARBITRARY_OPTIONS, type ArbitraryOptions, settings } from './reader-arbitraries.ts';

const anyByte = fc.integer({ min: 0, max: 255 });
const plainByte = anyByte.filter((byte) => byte !== STX && byte !== ETX);

function bodies(interfaceName?: InterfaceName): fc.Arbitrary<Buffer> {
  const changes = settings({ interface: interfaceName }).filter((assignments) => Object.keys(assignments).length > 0);
  return fc.oneof(
    fc.constantFrom(...Object.values(NAMED_COMMANDS)),
    fc.constantFrom(...SETTING_NAMES).map((name) => Buffer.of(COMMAND.get, SETTINGS[name].id)),
    changes.map(setCommand),
  );
}

/** Lists of whole, well-formed command frames. The reader may still refuse one, in the state that it is in. */
export function commandSequences(options: ArbitraryOptions = {}): fc.Arbitrary<Buffer[]> {
  const { interface: name } = checkKnownOptions(ARBITRARY_OPTIONS, options, 'commandSequences');
  return fc.array(bodies(name).map(frame), { maxLength: 30 });
}

/** Frames that every reader refuses with one byte: a wrong LRC, command, length or value. */
export function malformedFrames(): fc.Arbitrary<Buffer> {
  const codes: number[] = Object.values(COMMAND);
  const tail = fc.array(plainByte, { minLength: 1, maxLength: 12 });
  const wrongLrc = fc.tuple(bodies(), fc.integer({ min: 3, max: 255 })).map(([body, error]) => {
    const framed = frame(body);
    return framed.fill((framed.at(-1) as number) ^ error, framed.length - 1);
  });
  const wrongBodies = fc.oneof(
    fc.tuple(
      plainByte.filter((code) => !codes.includes(code)),
      tail,
    ),
    fc.tuple(fc.constantFrom<number>(COMMAND.copyright, COMMAND.version, COMMAND.reset, COMMAND.keyLoading), tail),
    fc.tuple(
      fc.constantFrom(COMMAND.posMode, COMMAND.arm, COMMAND.readBuffer),
      fc.integer({ min: 0x3a, max: 255 }).map((value) => [1, value]),
    ),
    // A good block, then one with a value out of range, a length too long, or no data.
    fc
      .constantFrom([0x49, 1, 7], [0x11, 1, 0x39], [0x4b, 2, 0x2a, 0x2a], [0xd2, 9, 8, 0x41], [0x4a])
      .map((bad): [number, number[]] => [COMMAND.set, [0x50, 1, 0x31, ...bad]]),
  );
  return fc.oneof(
    wrongLrc,
    wrongBodies.map(([code, rest]) => frame(Buffer.of(code, ...rest))),
  );
}

function holdsFrame(bytes: number[]): boolean {
  return bytes.some((first, start) => {
    let lrc = 0;
    // The key-loading command also takes an LRC without STX.
    return (
      first === STX &&
      bytes.slice(start).some((byte, at) => {
        lrc ^= byte;
        return bytes[start + at - 1] === ETX && (lrc === 0 || lrc === STX);
      })
    );
  });
}

/** Bytes rich in STX, ETX and command codes, in which no frame has a right LRC. */
export function junk(): fc.Arbitrary<Buffer> {
  const byte = fc.oneof(anyByte, fc.constantFrom(STX, ETX, 0x11, 0x13, ...Object.values(COMMAND)));
  return fc
    .array(byte, { maxLength: 40, size: 'max' })
    .filter((bytes) => !holdsFrame(bytes))
    .map((bytes) => Buffer.from(bytes));
}
