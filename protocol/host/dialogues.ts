import { ACK, ETX, STATUS_WORDS, spacedHex, toHex } from '../bytes.ts';
import { block, COMMAND, hasGoodLrc } from '../commands/frames.ts';
import { keyRequestBody } from '../commands/key-loading.ts';
import { SecureMagError } from '../errors.ts';
import { FIRMWARES } from '../firmware-versions.ts';
import { openChallenges, SESSION_ID_BYTES, sealActivation, sealDeactivation } from '../security/challenges.ts';
import { transactionKey } from '../security/dukpt.ts';
import { KSN_BYTES, withCounter } from '../security/ksn.ts';
import { commandMac } from '../security/mac.ts';
import { TEST_KSN } from '../security/test-keys.ts';
import { type Assignments, parseAssignments } from '../settings/assignments.ts';
import { FUNCTIONS, type SettingName } from '../settings/table.ts';
import { firmwareTaking } from '../settings/values.ts';
import { NAMED_COMMANDS, setCommand } from './commands.ts';
import { fixedKeys, hexOfLength, hostKey, ipekFor, isSerialNumber } from './keys.ts';
import type { AuthenticateOptions, InjectOptions } from './options.ts';

export type { AuthenticateOptions, InjectOptions };

/** A host's side of an exchange, with no I/O: it yields command bodies and is given their replies. */
export type Dialogue<Result> = Generator<Buffer, Result, Buffer>;

export function converse<Result>(dialogue: Dialogue<Result>, exchange: (body: Buffer) => Buffer): Result {
  let step = dialogue.next();
  while (!step.done) step = dialogue.next(exchange(step.value));
  return step.value;
}

export async function converseAsync<Result>(
  dialogue: Dialogue<Result>,
  exchange: (body: Buffer) => Promise<Buffer>,
): Promise<Result> {
  let step = dialogue.next();
  while (!step.done) step = dialogue.next(await exchange(step.value));
  return step.value;
}

/** Sends a command that must be accepted, and gives the data of its reply. */
export function* ask(body: Buffer, doing: string, fix = 'Check the level and mode of the reader.'): Dialogue<Buffer> {
  const reply = yield body;
  const [status] = reply;
  const when = `asked to ${doing}`;
  if (status === undefined)
    throw new SecureMagError('TIMEOUT', `The reader did not answer when ${when}`, 'Check that it is plugged in.');
  const words = STATUS_WORDS[status] ?? spacedHex(reply);
  if (status !== ACK) throw new SecureMagError('REFUSED', `The reader refused to ${doing}: ${words}`, fix);
  if (reply.length > 1 && (reply.at(-2) !== ETX || !hasGoodLrc(reply.subarray(1)))) {
    const reason = `The reply was damaged when the reader was ${when}`;
    throw new SecureMagError('BAD_REPLY', reason, 'Check the line settings, and try again.');
  }
  return reply.subarray(2, -2);
}

export function* injectKeys(options: InjectOptions): Dialogue<void> {
  const ksn = withCounter(hexOfLength('KSN', options.ksn ?? TEST_KSN, KSN_BYTES), 0);
  const ipek = ipekFor(hostKey(options), ksn);
  yield* ask(keyRequestBody({ type: 'load-ksn', value: ksn.subarray(0, 8) }), 'load the KSN');
  yield* ask(keyRequestBody({ type: 'load-key', value: ipek }), 'load the key');
}

/** The keys that a reader which shows this KSN may be using, likeliest first. */
function currentKeys(options: InjectOptions, ksn: Buffer): Buffer[] {
  const known = hostKey(options);
  const [derived, fixed] = [transactionKey(ipekFor(known, ksn), ksn), fixedKeys(known, options.ksn)];
  return isSerialNumber(ksn) ? [...fixed, derived] : [derived, ...fixed];
}

const SECONDS_TO_ANSWER = 120;

/** What the host must remember to deactivate. */
export interface Challenges {
  key: Buffer;
  clear: Buffer;
}

export function* authenticate(options: AuthenticateOptions): Dialogue<Challenges> {
  // A malformed key or session ID is reported before anything is sent.
  hostKey(options);
  const sessionId =
    options.sessionId === undefined ? undefined : hexOfLength('session ID', options.sessionId, SESSION_ID_BYTES);
  const request = Buffer.of(COMMAND.get, FUNCTIONS.challenge.id, 2, 0, SECONDS_TO_ANSWER);
  const data = yield* ask(request, 'start authentication', 'Authentication needs level 3 or 4.');
  if (data.length !== KSN_BYTES + 16)
    throw new SecureMagError('BAD_REPLY', 'The challenges have a wrong length', 'Try again.');
  const ksn = data.subarray(0, KSN_BYTES);
  // Only two bytes show that a key is right, so a wrong one can pass by chance. The likeliest is tried first.
  for (const key of currentKeys(options, ksn)) {
    const clear = openChallenges(key, data.subarray(KSN_BYTES), ksn);
    if (!clear) continue;
    const answer = sealActivation(key, clear, { limit: Math.min(options.seconds ?? 0, 0xffff), sessionId });
    yield* ask(Buffer.of(COMMAND.set, ...block(FUNCTIONS.activate.id, answer)), 'activate', 'Request new challenges.');
    return { key, clear };
  }
  const fix = isSerialNumber(ksn)
    ? 'This reader has a fixed key. Give that key as the ipek.'
    : 'Give the BDK that the reader was injected from.';
  throw new SecureMagError('WRONG_KEY', `The key does not fit the challenge for KSN ${toHex(ksn)}`, fix);
}

export function* deactivate(challenges: Challenges | undefined, advanceKsn: boolean): Dialogue<void> {
  if (!challenges) throw new SecureMagError('REFUSED', 'There is no authentication to end', 'Authenticate first.');
  const answer = sealDeactivation(challenges.key, challenges.clear, { advanceKsn });
  yield* ask(Buffer.of(COMMAND.set, ...block(FUNCTIONS.authentication.id, answer)), 'deactivate');
}

/** With `macKey`, the command ends in the MAC that a level 4 reader may ask for. */
export function* changeSettings(assignments: Assignments, macKey?: InjectOptions): Dialogue<void> {
  let body = setCommand(assignments);
  if (macKey) {
    const ksn = (yield* ask(NAMED_COMMANDS.ksn, 'give its KSN')).subarray(2);
    body = Buffer.concat([body, commandMac(currentKeys(macKey, ksn)[0] as Buffer, body)]);
  }
  const values = parseAssignments(assignments);
  const needed = Object.entries(values)
    .map(([name, value]) => firmwareTaking(name as SettingName, value))
    .find((firmware) => firmware !== FIRMWARES[0]);
  const other = `Check that this interface and level have that setting.${'pinKey' in values ? ' Only level 1 takes pinKey.' : ''}`;
  const fix = needed ? `That needs firmware ${needed}.` : other;
  yield* ask(body, `set ${Object.keys(assignments).join(', ')}`, fix);
}
