import * as fc from 'fast-check';
import type { CardData } from '../../../protocol/card/card.ts';
import type { Head } from '../../../protocol/card/head.ts';
import { DAMAGE_TYPES } from '../../../protocol/card/stripe.ts';
import { FIRMWARES } from '../../../protocol/firmware-versions.ts';
import { hardwareOf, INTERFACES, type InterfaceName } from '../../../protocol/interfaces.ts';
import type { SettingName } from '../../../protocol/settings/table.ts';
import { bankCards, cards } from '../card-arbitraries.ts';
import { junk, malformedFrames } from '../command-arbitraries.ts';
import { chunkings } from '../line-arbitraries.ts';
import { assignmentOf, settings } from '../reader-arbitraries.ts';
import { formulas } from './formula-model.ts';

/** The settings that steer the machine, and those that could let a PAN out, come up far more often than the rest. */
const STEERING: SettingName[] = ['reading', 'reading', 'cipher', 'keyManagement', 'outputMode', 'syncCheck'];
const EXPOSING: SettingName[] = ['format', 'custom', 'decoding', 'forceEncryption', 'swapTracks', 'prePan'];
const FREQUENT_SETTINGS: SettingName[] = [...STEERING, ...EXPOSING, 'trackSelection', 'trackSelection'];

function move<const Type extends string, Shape>(
  type: Type,
  weight: number,
  shape: { [Key in keyof Shape]: fc.Arbitrary<Shape[Key]> },
) {
  return { weight, arbitrary: fc.record(shape).map((values) => ({ type, ...(values as Shape) })) };
}

/** A bank card with one track of some other card, which only the track selection can make a bank card again. */
function mixedCards(): fc.Arbitrary<CardData> {
  const foreign = fc.constantFrom<CardData>({ track1: '%ADOE/J^123?' }, { track2: ';123?' }, { track3: '%A?' });
  return fc.tuple(bankCards(), foreign).map(([bank, track]) => ({ ...bank, ...track }));
}

/** A bank card whose track 3 holds its number, as ISO 4909 has it. */
function financialCards(): fc.Arbitrary<CardData> {
  return bankCards().map((card) => {
    const number = /\d+/.exec(card.track1 ?? card.track2 ?? '')?.[0];
    return { ...card, track3: `;01${number}=8408402000?` };
  });
}

function jisCards(): fc.Arbitrary<CardData> {
  const text = fc.string({ minLength: 1, maxLength: 69, size: 'max' }).filter((jis) => jis.trim() !== '');
  const others = fc.constantFrom<CardData>({}, {}, { track1: '%B4111111111111111^A/B^4912101?' }, { track3: ';1?' });
  return fc.tuple(text, others).map(([jis, tracks]) => ({ jis, ...tracks }));
}

function moves(name: InterfaceName) {
  const frequent = [...FREQUENT_SETTINGS, ...(hardwareOf(name) === 'usb' ? (['usbMode'] as const) : [])];
  // Only later firmware may take these.
  const later = fc.constantFrom<[SettingName, string]>(
    ['reading', 'auto-arm'],
    ['forceEncryption', '16'],
    ['forceEncryption', '23'],
    name === 'rs232' ? ['reading', 'auto-arm'] : ['layout', 'universal'],
  );
  const changes = fc
    .tuple(settings({ interface: name }), fc.oneof(...frequent.map(assignmentOf), later))
    // With seven data bits, a command's own bytes do not cross the line whole.
    .map(([{ dataBits: _dataBits, ...some }, [setting, value]]) => ({ ...some, [setting]: value }));
  const seconds = fc.oneof(fc.constantFrom(0, 1, 120, 3600, 65535), fc.nat(4000));
  const mostly = fc.constantFrom(true, true, true, false);
  const damage = fc.record({ type: fc.constantFrom(...DAMAGE_TYPES), pick: fc.nat(3) });
  const motion = {
    reverse: fc.boolean(),
    speed: fc.constantFrom(20, 3, 65, 20, 20, 20, 2, 66),
    damage: fc.oneof(fc.constant(null), fc.constant(null), damage),
    lostShift: mostly.map((usual) => !usual),
  };
  return fc.oneof(
    move('swipe', 5, { card: bankCards(), ...motion }),
    move('swipe', 3, { card: financialCards(), ...motion }),
    move('swipe', 1, { card: jisCards(), ...motion }),
    move('swipe', 2, { card: mixedCards(), ...motion }),
    move('swipe', 3, { card: fc.oneof(cards(), cards(), fc.constant<CardData>({})), ...motion }),
    move('set', 6, { changes, cut: chunkings() }),
    move('formula', 1, { formulas: formulas(), mode: fc.constantFrom('match', 'unmatch'), cut: chunkings() }),
    move('stray-formula', 1, { id: fc.integer({ min: 0xfa, max: 0xfd }), data: fc.uint8Array({ minLength: 1 }) }),
    move('get', 2, { id: fc.nat(255).filter((id) => id !== 0x80) }),
    move('refused', 1, { what: fc.constantFrom('session-id', 'key-message') }),
    move('defaults', 1, {}),
    move('mode', 1, { mode: fc.constantFrom('standard', 'opos', 'jpos') }),
    move('load', 2, { halves: fc.constantFrom<('ksn' | 'key')[]>(['ksn', 'key'], ['key', 'ksn'], ['ksn'], ['key']) }),
    move('arm', 4, { armed: mostly }),
    move('read', 2, { selection: fc.nat(9) }),
    move('challenge', 2, { seconds }),
    move('activate', 2, { right: mostly, seconds }),
    move('authenticate', 4, { seconds }),
    move('deactivate', 2, { right: mostly, advance: fc.boolean() }),
    move('wait', 3, { ms: fc.oneof(fc.constantFrom(119_999, 120_000, 3_600_000), fc.nat(200_000)) }),
    move('reset', 1, { byPower: fc.boolean() }),
    move('malformed', 3, { bytes: malformedFrames(), cut: chunkings() }),
    move('junk', 2, { bytes: junk(), cut: chunkings() }),
    move('decode', 1, { at: fc.nat(600), removed: fc.nat(20), added: fc.uint8Array({ maxLength: 12 }) }),
  );
}

function episodesOn(name: InterfaceName) {
  return fc.record({
    interface: fc.constant(name),
    firmware: fc.constantFrom(...FIRMWARES),
    head: fc.constantFrom<Head>('triple', 'triple', 'triple', 'dual'),
    aesFlag: fc.boolean(),
    format: fc.constantFrom('original', 'enhanced'),
    level: fc.integer({ min: 1, max: 4 }),
    // Short, so that the keys often run out.
    keyLifetime: fc.constantFrom<number>(1000, 1, 3, 10, 30),
    moves: fc.array(moves(name), { maxLength: 400, size: 'max' }),
  });
}

/** A reader's options, and the moves that are made on it. */
export type Episode = ReturnType<typeof episodesOn> extends fc.Arbitrary<infer Value> ? Value : never;
export type Move = Episode['moves'][number];
export type MoveOf<Type> = Extract<Move, { type: Type }>;

export function episodes(names: readonly InterfaceName[] = INTERFACES): fc.Arbitrary<Episode> {
  return fc.oneof(...names.map(episodesOn));
}
