import { ACK, ALREADY_IN_POS, chunksOf, NAK, NO_BYTES, NOT_BUFFERED } from '../../protocol/bytes.ts';
import type { Command } from '../../protocol/commands/command.ts';
import { bufferedReply, reply } from '../../protocol/commands/frames.ts';
import { COPYRIGHT, firmwareVersion, versionReport } from '../../protocol/commands/identity.ts';
import { keyReplyData } from '../../protocol/commands/key-loading.ts';
import { bufferedMessage } from '../../protocol/formats/message.ts';
import { isKeyboard } from '../../protocol/interfaces.ts';
import {
  makeChallenges,
  openActivation,
  openDeactivation,
  RANDOM_BYTES,
  sealChallenges,
} from '../../protocol/security/challenges.ts';
import { FUNCTIONS, OFF } from '../../protocol/settings/table.ts';
import { interfaceOf } from '../../protocol/settings/values.ts';
import { type Encoded, encode, part } from '../../protocol/spans.ts';
import { currentKey, currentKsn } from './context.ts';
import { type Controller, isEncrypting, levelOf } from './controller.ts';
import type { Random } from './random.ts';
import { planSettings, type Refusal, readFunction } from './setting-commands.ts';

export interface Internals {
  controller: Controller;
  random: Random;
  /** While it is set, challenges are drawn until it accepts the whole reply. The fuzzer steers awkward bytes in with it. */
  wantedChallenge?: ((reply: Buffer) => boolean) | undefined;
}

/** A whole reply. One to command 51 also gives the swipe that it holds. */
export type Reply = Encoded & { swipe?: Encoded | undefined };
type Answer = Reply | Refusal;

function nak(why: string): Refusal {
  return { status: NAK, why };
}

function textReply(text: string | Buffer): Reply {
  return reply(ACK, [part('clear', text)]);
}

function isBuffered({ snapshot }: Controller): boolean {
  return snapshot.value.buffer !== 'direct' && snapshot.value.buffer !== 'disabled';
}

const NEEDS_BUFFERED_MODE = "setting 1A is not '2', buffered mode";

function readBuffer(controller: Controller, selection: number): Answer {
  const { value, context } = controller.snapshot;
  if (!isBuffered(controller)) return { status: NOT_BUFFERED, why: NEEDS_BUFFERED_MODE };
  if (value.buffer === 'armed') return nak('the reader is armed and has no swipe yet');
  const { held, settings } = context;
  const keyboard = isKeyboard(interfaceOf(controller.hardware, settings));
  const request = { selection, settings, keyboard, encrypting: isEncrypting(controller.snapshot) };
  const swipe = held ? (held.played ?? bufferedMessage(held.swipe, held.key, request)) : encode([]);
  return { ...bufferedReply(swipe), swipe: swipe.bytes.length > 0 ? swipe : undefined };
}

const MOST_CHALLENGE_DRAWS = 4096;

function challenge({ controller, random, wantedChallenge }: Internals, limit: number): Answer {
  const { snapshot } = controller;
  const { context } = snapshot;
  const ksn = currentKsn(context) ?? NO_BYTES;
  const draw = (): Buffer => makeChallenges(random.bytes(RANDOM_BYTES), ksn);
  const replyWith = (clear: Buffer): Reply => {
    const sealed = chunksOf(sealChallenges(currentKey(context), clear), 8);
    return reply(ACK, [part('ksn', ksn), ...sealed.map((block) => part('cipher', block))]);
  };
  let challenges = draw();
  if (!snapshot.can({ type: 'CHALLENGE', challenges, limit }))
    return nak(`authentication needs level 3 or 4, and this is level ${levelOf(snapshot)}`);
  for (let draws = 1; draws < MOST_CHALLENGE_DRAWS && wantedChallenge?.(replyWith(challenges).bytes) === false; draws++)
    challenges = draw();
  controller.send({ type: 'CHALLENGE', challenges, limit });
  return replyWith(challenges);
}

function answerChallenge(controller: Controller, type: 'activate' | 'deactivate', sealed: Buffer): Answer {
  const { context } = controller.snapshot;
  const open = <Opened>(opener: (key: Buffer, challenges: Buffer, sealed: Buffer) => Opened): Opened | undefined =>
    context.challenges && opener(currentKey(context), context.challenges, sealed);
  const event =
    type === 'activate'
      ? ({ type: 'ACTIVATE', answer: open(openActivation) } as const)
      : ({ type: 'DEACTIVATE', answer: open(openDeactivation) } as const);
  if (!controller.send(event))
    return nak(type === 'activate' ? 'no challenge is waiting for an answer' : 'the reader is not authenticated');
  return event.answer ? reply(ACK) : nak('the answer does not match the challenge');
}

function enterMode(controller: Controller, outputMode: number): Answer {
  const { settings, sessionId } = controller.snapshot.context;
  if (outputMode !== OFF && outputMode === settings.outputMode)
    return { status: ALREADY_IN_POS, why: 'it is in that mode' };
  controller.send({ type: 'SET', settings: { ...settings, outputMode }, sessionId, choosesCipher: false });
  return reply(ACK);
}

/** What the firmware does for a command: the whole reply, or the status byte of a refusal. */
export function execute(internals: Internals, command: Command): Answer {
  const { controller } = internals;
  const { firmware, hardware, snapshot } = controller;
  const interfaceName = interfaceOf(hardware, snapshot.context.settings);
  switch (command.type) {
    case 'malformed':
      return { status: command.reply, why: command.why };
    case 'copyright':
      return textReply(COPYRIGHT);
    case 'version':
      return textReply(versionReport(firmware, interfaceName));
    case 'load-ksn':
      controller.send({ type: 'LOAD', half: { ksn: command.value } });
      return textReply(keyReplyData(command));
    case 'load-key':
      controller.send({ type: 'LOAD', half: { key: command.value } });
      return textReply(keyReplyData(command));
    case 'key-status':
      return textReply(keyReplyData(command));
    case 'reset':
      controller.send({ type: 'RESET' });
      return reply(ACK);
    case 'pos-mode':
      return enterMode(controller, command.mode);
    case 'arm':
    case 'disarm':
      controller.send({ type: command.type === 'arm' ? 'ARM' : 'DISARM' });
      return isBuffered(controller) ? reply(ACK) : nak(NEEDS_BUFFERED_MODE);
    case 'read-buffer':
      return readBuffer(controller, command.selection);
    case 'get': {
      if (command.id === FUNCTIONS.firmwareVersion.id) return textReply(firmwareVersion(firmware, interfaceName));
      const blocks = readFunction(controller, command.id);
      return 'why' in blocks ? blocks : reply(ACK, blocks);
    }
    case 'set': {
      const event = planSettings(controller, command.blocks);
      if ('why' in event) return event;
      controller.send(event);
      return reply(ACK);
    }
    case 'challenge':
      return challenge(internals, command.limit);
    case 'activate':
    case 'deactivate':
      return answerChallenge(controller, command.type, command.answer);
  }
}
