// What a person at the reader waits for: the POS's opening, its readiness for a card, its answer and its recovery.
// Each wait also notes in the habits how long this POS needed, so that later waits can be shorter.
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
    // The opening is over when the POS falls quiet or starts to poll.
    const left = countdown(MS.opening);
    for (let count = -1; count < dialogue.commands && !dialogue.polling && left() > 0; ) {
      count = dialogue.commands;
      await session.until(() => dialogue.commands > count, habits.quietMs);
    }
  }
  if (!known) habits.opening = dialogue.openingSoFar;
  dialogue.endOpening();
}

/** Waits for the opening commands of a later connection, or of a first one in which there was trouble. */
async function awaitOpening({ session, pace, transcript }: Play, limitMs: number): Promise<void> {
  const { dialogue, setup } = session;
  const shortened = setup.habits.shortensOpening && pace.name !== 'patient';
  if (await session.until(() => dialogue.phase === 'routine', shortened ? pace.idleMs : limitMs)) return;
  transcript.hurried ||= shortened;
  setup.habits.shortensOpening ||= transcript.cues.length === 0 && pace.name === 'search' && !session.missingStep;
  dialogue.endOpening();
}

/**
 * Waits until the POS is connected, has opened, and has armed and authenticated the reader where that is needed.
 * Gives false where there is a finding, which may be that it did not.
 */
export async function awaitReady(play: Play, limitMs = play.pace.timeoutMs): Promise<boolean> {
  const { session } = play;
  const { dialogue, setup } = session;
  const left = countdown(limitMs);
  while (await session.until(() => !session.missingStep, Math.max(left(), MS.briefTimeout))) {
    if (dialogue.phase === 'routine' || setup.host.swipe) return true;
    await awaitOpening(play, Math.max(left(), 0) + (setup.habits.opening?.ms ?? 0));
  }
  session.finding ??= { kind: 'stuck', message: `it did not ${session.missingStep ?? 'get ready'}` };
  return false;
}

/** Waits until a person would swipe, which is a little later than the POS is ready. Gives false where there is a finding. */
export async function awaitCustomer(play: Play): Promise<boolean> {
  const { session, pace, transcript } = play;
  const { reader, setup, dialogue, atSwipe } = session;
  // The connection that took the last card may be about to close.
  if (setup.habits.reconnects && !(await session.until(() => dialogue.connections > atSwipe.connections, pace.idleMs)))
    transcript.hurried = true;
  // Each report starts the user's gap anew.
  const gapLeft = (): number => session.activeAt + pace.gapMs - WALL_CLOCK.now();
  while (pace.gapMs > 0 && gapLeft() > 0 && !session.finding) await session.pause(gapLeft());
  if (!(await awaitReady(play))) return false;
  if (partsOf(reader).line.flow === 'flowing') await session.written();
  if (dialogue.commands > atSwipe.commands && reader.status().buffer === 'direct') await session.pause(pace.reactionMs);
  // The POS may have sent more commands meanwhile, and be ready no longer.
  return awaitReady(play);
}

/** In an experiment a swipe must not cross a poll by chance, so it is made once the POS has had the reply to one. */
export async function awaitGapInPolls({ session, pace }: Play): Promise<void> {
  const { dialogue, setup } = session;
  const { commands, latest } = dialogue;
  if (pace.name === 'search' || !setup.habits.polls.has(latest)) return;
  if (!(await session.until(() => dialogue.commands > commands, MS.person))) return;
  await session.written();
  await session.pause(MS.split);
}

/** The extra time for the first answer of a POS that is typed at, since nothing else tells when it has started. */
function startingMs({ setup: { host, habits }, reports }: Session): number {
  if (!host.swipe || reports > 0) return 0;
  return habits.firstAnswerMs === undefined ? MS.start : 2 * habits.firstAnswerMs;
}

/** Takes objects with no known key as empty reports, which are right for a card with none of the checked fields. */
function takeStrays({ expectations, setup, strays }: Session): void {
  for (let count = 0; count < strays && setup.checked.size > 0 && expectations.outstanding; count++)
    if (expectations.take({})) return;
}

/** Waits for the reports of the swipes that must be taken. Each may take the timeout. */
export async function awaitAnswers({ session, pace }: Play): Promise<void> {
  const { expectations } = session;
  const { habits } = session.setup;
  while (expectations.outstanding && !session.finding) {
    const [began, answers, extraMs] = [WALL_CLOCK.now(), expectations.answers, startingMs(session)];
    const answered = (): boolean => expectations.answers > answers;
    const inTime = await session.until(answered, pace.timeoutMs + extraMs);
    const tookMs = WALL_CLOCK.now() - began;
    if (inTime && extraMs === 0) habits.noteAnswer(tookMs);
    if (!inTime && !session.finding) takeStrays(session);
    if (!answered()) session.finding ??= expectations.silence();
    session.strays = inTime ? session.strays : 0;
    // Where even the extra time brought no answer, later starts get none.
    if (extraMs > 0) habits.firstAnswerMs ??= session.finding?.kind === 'lost' ? 0 : tookMs;
  }
}

/** Waits for a report or a refusal of a swipe that the POS may also refuse in silence. */
export async function awaitRefusal({ session, pace, transcript }: Play): Promise<void> {
  const answered = (): boolean => session.reports > session.atSwipe.reports;
  if (await session.until(answered, pace.refusalMs + startingMs(session))) return;
  session.setup.habits.refusesSilently ||= !session.finding;
  transcript.hurried = true;
}

/** Gives the POS time to get over damage to a frame's bytes, or over a mishap. */
export async function awaitRecovery(play: Play, after: 'damage' | 'mishap'): Promise<void> {
  const { session, pace, transcript, commandsAtStrike } = play;
  const { dialogue, setup } = session;
  const { habits } = setup;
  const [began, left] = [WALL_CLOCK.now(), countdown(pace.recoveryMs)];
  const hasSpokenSince = (): boolean => commandsAtStrike !== undefined && dialogue.commands > commandsAtStrike;
  [transcript.troubled, play.commandsAtStrike] = [true, undefined];

  // 1. If trouble hit a command, wait for the POS's next one, which shows that it no longer waits for the reply. One that
  //    does not poll may have no next command, so the search spends less time on that.
  const replyMs = pace.name === 'search' && habits.polls.size === 0 ? pace.timeoutMs : pace.recoveryMs;
  if (commandsAtStrike !== undefined) await session.until(() => hasSpokenSince() || !session.connected, replyMs);

  // 2. It must get the reader ready again.
  await session.written();
  const quietFrom = after === 'damage' ? WALL_CLOCK.now() : began;
  if (!(await awaitReady(play, left()))) return;
  if (after === 'mishap') habits.slowestRecoveryMs = Math.max(habits.slowestRecoveryMs, dialogue.lastAt - began);

  // 3. The POS may have matched a late reply to the wrong command, so wait until it sends a command that usually precedes a swipe.
  const quietMs = (): number => WALL_CLOCK.now() - Math.max(quietFrom, dialogue.lastAt);
  const mayHurry = after === 'mishap' && pace.name !== 'patient';
  if (mayHurry && hasSpokenSince())
    await session.until(() => dialogue.awaitsCard, Math.min(setup.idleMs, left()) - quietMs());

  // 4. It may hold half a message, which only time clears. After a mishap, a POS that polls again has none.
  await session.until(() => mayHurry && dialogue.awaitsCard && dialogue.repeats > 1, pace.idleMs - quietMs());
  transcript.hurried = true;
  transcript.steps.push({ allow: { recovery: `${Math.ceil(WALL_CLOCK.now() - began)}ms` } });
}
