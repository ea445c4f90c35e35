import * as fc from 'fast-check';
import { ETX, STX, xorOf } from '../../protocol/bytes.ts';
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
  const unknownCode = plainByte.filter((code) => !codes.includes(code));
  const wrongChoice = fc.integer({ min: 0x3a, max: 255 }).map((value) => [1, value]);
  const wrongBodies = fc.oneof(
    fc.tuple(unknownCode, tail),
    fc.tuple(fc.constantFrom<number>(COMMAND.copyright, COMMAND.version, COMMAND.reset, COMMAND.keyLoading), tail),
    fc.tuple(fc.constantFrom(COMMAND.posMode, COMMAND.arm, COMMAND.readBuffer), wrongChoice),
    // A good block, then one with a value out of range, a length too long, or no data.
    fc
      .constantFrom([0x49, 1, 7], [0x11, 1, 0x39], [0x4b, 2, 0x2a, 0x2a], [0xd2, 9, 8, 0x41], [0x4a])
      .map((bad): [number, number[]] => [COMMAND.set, [0x50, 1, 0x31, ...bad]]),
  );
  const wrongContent = wrongBodies.map(([code, rest]) => frame(Buffer.of(code, ...rest)));
  return fc.oneof(wrongLrc, wrongContent);
}

function holdsFrame(bytes: Buffer): boolean {
  // The key-loading command also takes an LRC without STX.
  const endsFrame = (start: number, at: number): boolean =>
    start < at && bytes[at - 1] === ETX && [0, STX].includes(xorOf(bytes, start, at + 1));
  return bytes.some((first, start) => first === STX && bytes.some((_, at) => endsFrame(start, at)));
}

/** Bytes rich in STX, ETX and command codes, in which no frame has a right LRC. */
export function junk(): fc.Arbitrary<Buffer> {
  const byte = fc.oneof(anyByte, fc.constantFrom(STX, ETX, 0x11, 0x13, ...Object.values(COMMAND)));
  return fc
    .array(byte, { maxLength: 40, size: 'max' })
    .map((bytes) => Buffer.from(bytes))
    .filter((bytes) => !holdsFrame(bytes));
}
