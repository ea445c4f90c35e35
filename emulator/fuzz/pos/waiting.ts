// What a person at the reader waits for, and how the fuzzer watches its own punctuality.
import { labelOf } from '../../../protocol/settings/values.ts';
import { partsOf } from '../../reader/parts.ts';
import type { Reader } from '../../reader/types.ts';
import { pause, WALL_CLOCK } from '../../system/wall-clock.ts';
import type { Session } from './session.ts';
import { MS, type Pace } from './timing.ts';

/** Whether the POS has to do something before each swipe. */
export function isDriven({ setup: { habits }, reader }: Session): boolean {
  return habits.authenticates || habits.reconnects || reader.status().buffer !== 'direct';
}

/** What the POS must still do before a person could swipe. */
export function missingStep({ reader, setup, connected, expectations }: Session): string | undefined {
  const { buffer, authentication, level } = reader.status();
  if (!connected) return 'connect again';
  if (buffer === 'disabled') return 'turn reading on';
  if (buffer === 'holding' && expectations.outstanding) return 'read the swipe and arm the reader again';
  const armsItself = labelOf(partsOf(reader).firmware.settings, 'reading') === 'auto-arm';
  if (buffer === 'disarmed' || (buffer === 'holding' && !armsItself)) return 'arm the reader';
  // A level 3 reader takes a card in the middle of authentication too, but a person waits to be asked.
  const awaited = setup.habits.authenticates && (level === 4 || authentication === 'challenged');
  return awaited && authentication !== 'authenticated' ? 'authenticate' : undefined;
}

/** Nothing tells when a POS that opens no port has started, except its first answer. */
function startingMs({ setup: { host, habits }, counts }: Session): number {
  if (!host.swipe || counts.reports > 0) return 0;
  return habits.firstAnswerMs === undefined ? MS.start : 2 * habits.firstAnswerMs;
}

/** An object with no known key is a right report of a card that has none of the fields that are checked. */
function straysAnswer(session: Session): boolean {
  const { expectations, setup } = session;
  const { answers } = expectations;
  while (setup.checked.size > 0 && session.strays-- > 0 && expectations.outstanding && !expectations.take({}));
  return expectations.answers > answers;
}

/** Waits for the reports of the swipes that must be taken. Each may take the timeout. */
export async function awaitAnswers(session: Session, { timeoutMs }: Pace): Promise<void> {
  const { expectations } = session;
  const { habits } = session.setup;
  while (expectations.outstanding && !session.finding) {
    const [began, answers, startMs] = [WALL_CLOCK.now(), expectations.answers, startingMs(session)];
    const answered = await session.until(() => expectations.answers > answers, timeoutMs + startMs);
    const tookMs = WALL_CLOCK.now() - began;
    if (answered) habits.noteAnswer(startMs > 0 ? Math.min(tookMs, MS.surplus) : tookMs);
    else if (!session.finding && !straysAnswer(session)) session.finding = expectations.silence();
    // Where even that time brought no answer, later starts get the usual timeout.
    if (startMs > 0) habits.firstAnswerMs ??= session.finding?.kind === 'lost' ? 0 : tookMs;
  }
}

/** Waits for any word on a swipe that may be refused. Gives false where none came after `reports` had. */
export async function awaitWord(session: Session, reports: number, { refusalMs }: Pace): Promise<boolean> {
  const heard = await session.until(() => session.counts.reports > reports, refusalMs + startingMs(session));
  if (!heard && !session.finding) session.setup.habits.refusesSilently = true;
  return heard;
}

/** Leaves the POS alone for the user's gap, which each of its reports starts anew. */
export async function awaitGap(session: Session, { gapMs }: Pace): Promise<void> {
  const left = (): number => session.activeAt + gapMs - WALL_CLOCK.now();
  while (gapMs > 0 && left() > 0 && !session.finding) await session.pause(left());
}

/** Output that a fault delays has done its work once the POS sends something more, and is then let go. */
export function endDelaysEarly(reader: Reader): void {
  const { trace, line } = partsOf(reader);
  let delayMs = 0;
  trace.on((event) => {
    const [stop] = event.type === 'queued' ? event.transmission.stops : [];
    if (stop?.at === 0 && !stop.apart) delayMs = stop.ms;
    if (event.type !== 'host-bytes' || delayMs === 0) return;
    const ms = delayMs;
    delayMs = 0;
    queueMicrotask(() => line.closed || line.skip(ms));
  });
}

/** Whether this process is held up before what the reader is sending has left. */
export async function stallsWhileSending(reader: Reader): Promise<boolean> {
  let sending = true;
  void reader.written().then(() => {
    sending = false;
  });
  for (let last = WALL_CLOCK.now(); sending; last = WALL_CLOCK.now()) {
    await pause(1);
    if (WALL_CLOCK.now() - last > MS.stall) return true;
  }
  return false;
}
