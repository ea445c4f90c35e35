// What a person at the reader waits for: the POS's opening, its readiness for a card, its answer and its recovery.
import { partsOf } from '../../../reader/parts.ts';
import { WALL_CLOCK } from '../../../system/wall-clock.ts';
import { MS } from '../timing.ts';
import type { Play } from './play.ts';
import type { Session } from './session.ts';

/** Gives a function that tells how much of this time is left. */
function countdown(ms: number): () => number {
  const end = WALL_CLOCK.now() + ms;
  return () => end - WALL_CLOCK.now();
}

/** Waits for a POS that has just been started to send its opening commands. The first start learns what those are. */
export async function awaitFirstOpening({ session, pace }: Play): Promise<void> {
  const { dialogue, setup } = session;
  const { habits, host } = setup;
  if (host.needsFocus) await session.pause(2 * setup.timeoutMs);
  const known = habits.opening;
  if (known?.last) await session.until(() => dialogue.phase === 'routine', known.ms + pace.recoveryMs);
  if (!host.swipe && (!known || pace.name === 'patient')) {
    const left = countdown(MS.opening);
    for (let count = -1; count < dialogue.commands && !dialogue.polling && left() > 0; ) {
      count = dialogue.commands;
      await session.until(() => dialogue.commands > count, habits.quietMs);
    }
  }
  if (!known) dialogue.learnOpening();
  dialogue.endOpening();
}

/** Waits for the opening commands of a later connection, or of a first one in which there was trouble. */
async function awaitOpening({ session, pace, transcript }: Play, limitMs: number): Promise<void> {
  const { dialogue, setup } = session;
  const shortened = setup.habits.shortensOpening && pace.name !== 'patient';
  if (await session.until(() => dialogue.phase === 'routine', shortened ? pace.idleMs : limitMs)) return;
  transcript.hurried ||= shortened;
  if (transcript.cues.length === 0 && pace.name === 'search' && !session.missingStep)
    setup.habits.shortensOpening = true;
  dialogue.endOpening();
}

/** Waits for something that the POS must do. Where it does not, that is the finding. */
async function demand({ session, transcript }: Play, done: () => boolean, limitMs: number): Promise<boolean> {
  if (await session.until(done, limitMs)) return true;
  if (!session.finding) transcript.stuckAt = session.keys.current;
  session.finding ??= { kind: 'stuck', message: `it did not ${session.missingStep ?? 'get ready'}` };
  return false;
}

/** Waits until the POS is connected, has opened, and has armed and authenticated the reader where that is needed. */
export async function awaitReady(play: Play, limitMs = play.pace.timeoutMs): Promise<boolean> {
  const { session } = play;
  const { dialogue, setup } = session;
  const left = countdown(limitMs);
  while (await demand(play, () => !session.missingStep, Math.max(left(), MS.briefTimeout))) {
    if (dialogue.phase === 'routine' || setup.host.swipe) return true;
    await awaitOpening(play, Math.max(left(), 0) + (setup.habits.opening?.ms ?? 0));
  }
  return false;
}

/** Waits until a person would swipe, which is a little later than the POS is ready. */
export async function awaitTurn(play: Play): Promise<boolean> {
  const { session, pace, transcript } = play;
  const { reader, counts, setup, dialogue, atSwipe } = session;
  const sending = (): boolean => partsOf(reader).line.flow === 'flowing';
  // The connection that took the last card may be about to close.
  if (setup.habits.reconnects && !(await session.until(() => counts.connections > atSwipe.connections, pace.idleMs)))
    transcript.hurried = true;
  // Each report starts the user's gap anew.
  const gapLeft = (): number => session.activeAt + pace.gapMs - WALL_CLOCK.now();
  while (pace.gapMs > 0 && gapLeft() > 0 && !session.finding) await session.pause(gapLeft());
  if (!(await awaitReady(play))) return false;
  if (sending()) await session.written();
  if (dialogue.commands > atSwipe.commands && reader.status().buffer === 'direct') await session.pause(pace.reactionMs);
  return awaitReady(play);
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
export async function awaitAnswers({ session, pace }: Play): Promise<void> {
  const { expectations } = session;
  const { habits } = session.setup;
  while (expectations.outstanding && !session.finding) {
    const [began, answers, startMs] = [WALL_CLOCK.now(), expectations.answers, startingMs(session)];
    const answered = await session.until(() => expectations.answers > answers, pace.timeoutMs + startMs);
    const tookMs = WALL_CLOCK.now() - began;
    if (answered) habits.noteAnswer(startMs > 0 ? Math.min(tookMs, MS.surplus) : tookMs);
    else if (!session.finding && !straysAnswer(session)) session.finding = expectations.silence();
    // Where even that time brought no answer, later starts get the usual timeout.
    if (startMs > 0) habits.firstAnswerMs ??= session.finding?.kind === 'lost' ? 0 : tookMs;
  }
}

/** Waits for a report or a refusal of a swipe that the POS may also refuse in silence. */
export async function awaitRefusal({ session, pace, transcript }: Play): Promise<void> {
  const { counts, atSwipe, setup } = session;
  if (await session.until(() => counts.reports > atSwipe.reports, pace.refusalMs + startingMs(session))) return;
  if (!session.finding) setup.habits.refusesSilently = true;
  transcript.hurried = true;
}

/**
 * Gives the POS time to get over damage or trouble. `struckAt` is the count of its commands when one of them met trouble:
 * it is then waiting for a reply, and shows by its next command that it has stopped. After `damage` it may hold half a
 * frame, which only time clears. After other trouble, a POS that is polling again has recovered.
 */
export async function awaitRecovery(play: Play, after: 'damage' | 'trouble', struckAt?: number): Promise<void> {
  const { session, pace, transcript } = play;
  const { dialogue, setup } = session;
  const { habits } = setup;
  const [began, left] = [WALL_CLOCK.now(), countdown(pace.recoveryMs)];
  const noteTime = (): void => {
    habits.slowestRecoveryMs = Math.max(habits.slowestRecoveryMs, dialogue.lastAt - began);
  };
  transcript.troubled = true;
  if (struckAt !== undefined) {
    // A POS that does not poll may have nothing more to say, and the search spends less time on that.
    const limitMs = pace.name === 'search' && habits.polls.size === 0 ? pace.timeoutMs : pace.recoveryMs;
    if (await session.until(() => dialogue.commands > struckAt || !session.connected, limitMs)) noteTime();
  }
  await session.written();
  const sentAt = WALL_CLOCK.now();
  if (!(await awaitReady(play, left()))) return;
  if (after === 'trouble') noteTime();
  const quietMs = (): number => WALL_CLOCK.now() - Math.max(after === 'damage' ? sentAt : began, dialogue.lastAt);
  const mayCutShort = after === 'trouble' && pace.name !== 'patient';
  // A late reply can pass for the next command's, and then the POS is still in trouble, though the reader looks ready.
  if (mayCutShort && dialogue.commands > (struckAt ?? Number.POSITIVE_INFINITY))
    await session.until(() => dialogue.settled, Math.min(setup.idleMs, left()) - quietMs());
  await session.until(() => mayCutShort && dialogue.settled && dialogue.repeats > 1, pace.idleMs - quietMs());
  transcript.hurried = true;
  const tookMs = Math.ceil(WALL_CLOCK.now() - began);
  transcript.steps.push({ allow: { recovery: `${tookMs}ms` } });
}
