// Changes to the set-up under which a correct POS passes. One is suggested only after it has been tried.
import { isKeyboard } from '../../../../protocol/interfaces.ts';
import { TEST_KSN } from '../../../../protocol/security/test-keys.ts';
import type { ReaderOptions } from '../../../reader/options.ts';
import { needsRecovery, type Trait } from '../cases/hard-case.ts';
import { cueOf, plainTrial, SHORT_TRIAL, traitsOf, withOtherCards, withoutCases } from '../cases/trials.ts';
import { mayBeTiming } from '../judge/expectations.ts';
import { prefixIn } from '../judge/output.ts';
import { FUZZ_OPTIONS } from '../options.ts';
import type { Setup } from '../setup.ts';
import { MS } from '../timing.ts';
import { allEnded, type Failed, type Lab, play } from './experiments.ts';

export interface Remedy {
  /** As they are typed after `securemag fuzz`. */
  flags: string[];
  /** The kind of POS that needs it. */
  suits: string;
  change: Partial<Setup>;
}

/** Each gap is tested at 75% of the value that is suggested, to leave a margin. */
const GAP_SHARE = 0.75;
const AUTHENTICATION_STATUS = '52 83';
const OWN_TIMER =
  "renews authentication by a timer of its own. The fuzzer skips the reader's 120 s, and cannot skip the POS's";

/** For a POS that fails on a plain card. */
function* readerRemedies({ reader, host }: Setup): Generator<Remedy> {
  const remedy = (flags: string, suits: string, options: ReaderOptions): Remedy => ({
    ...{ flags: flags.split(' '), suits },
    change: { reader: { ...reader, ...options, set: { ...reader.set, ...options.set } } },
  });
  if (host.keepsRunning) return;
  const [clear, typed] = [(reader.level as number) < 3, isKeyboard(reader.interface ?? 'rs232')];
  const oneLine = { set: { trackSeparator: '\\00' } };
  const wantsOneLine = 'expects one line a swipe, where the factory setting ends each track with Enter';
  if (clear) return yield remedy('--set trackSeparator=\\00', wantsOneLine, oneLine);
  const [enter, clearLine] = [{ set: { postamble: '\\r' } }, { level: 1, ...oneLine }];
  if (typed) yield remedy('--set postamble=\\r', 'expects Enter after an encrypted swipe', enter);
  if (typed) yield remedy('--level 1 --set trackSeparator=\\00', `reads clear tracks, and ${wantsOneLine}`, clearLine);
  if (!reader.format) yield remedy('--format enhanced', 'reads the enhanced format', { format: 'enhanced' });
  if (!reader.cipher) yield remedy('--cipher aes', 'decrypts with AES', { cipher: 'aes' });
  yield remedy('--level 1', 'reads clear tracks', { level: 1 });
}

function* remediesFor(setup: Setup, { trial, outcome }: Failed): Generator<Remedy> {
  const { timeoutMs, idleMs, reader, habits } = setup;
  const { swipes, finding, log } = outcome;
  const traits = traitsOf(trial);
  const has = (...names: string[]): boolean => traits.some(({ row }) => names.includes(row.name));
  const skipping = (names: string[], suits: string): Remedy => {
    return { flags: ['--skip', names.join(',')], suits, change: { skip: new Set([...setup.skip, ...names]) } };
  };
  const late = finding && finding.kind !== 'error' && mayBeTiming(finding);
  const prefix = setup.reportPrefix === undefined && prefixIn(log);
  if (prefix)
    yield { flags: ['--report-prefix', prefix], suits: 'marks its reports', change: { reportPrefix: prefix } };
  const ksn = `${(reader.ksn ?? TEST_KSN).slice(0, -5)}00000`;
  const oneReader = { ...skipping(['other-reader'], '').change, reader: { ...reader, ksn }, oneReader: true };
  if (has('other-reader', 'swapped-reader', 'last-key') && !setup.oneReader && outcome.ksn)
    yield { flags: ['--ksn', ksn], suits: 'is tied to one reader', change: oneReader };
  if (has('no-track-2') && finding?.kind !== 'crash') yield skipping(['no-track-2'], 'reads only track 2');
  const slower = { idleMs: Math.min(3 * idleMs, FUZZ_OPTIONS.idleMs.json.maximum as number) };
  if (late && traits.some(needsRecovery))
    yield { flags: ['--idle', `${slower.idleMs}`], suits: 'needs that long to recover', change: slower };
  const waitsToAuthenticate =
    finding?.message === 'it did not authenticate' && !habits.polls.has(AUTHENTICATION_STATUS);
  if (has('timeout', 'power-cut') && waitsToAuthenticate) yield skipping(['timeout', 'power-cut'], OWN_TIMER);
  if (traits.length > 0 || swipes.length > 1) return;
  yield* readerRemedies(setup);
  const longer = { timeoutMs: 4 * timeoutMs };
  if (late) yield { flags: ['--timeout', `${longer.timeoutMs}`], suits: 'needs that long for a swipe', change: longer };
}

async function passesWith({ runner, isOver }: Lab, failed: Failed, change: Partial<Setup>): Promise<boolean> {
  const trial = withoutCases(failed.trial, change.skip ?? new Set());
  return !(await play(runner, { ...failed, trial }, 'patient', { change, isAbandoned: isOver })).finding;
}

/** The least gap that helps. The longest goes first, since with most bugs none does. */
async function gapFor(lab: Lab, failed: Failed): Promise<Remedy | undefined> {
  const { timeoutMs, gapMs: given } = lab.runner.setup;
  const longest = 2 * Math.max(timeoutMs, given);
  const more = { ...failed, trial: [...failed.trial, ...withOtherCards(plainTrial(2), 1)] };
  if (!(await passesWith(lab, failed, { gapMs: longest }))) return undefined;
  const gaps: number[] = MS.gaps.filter((ms) => ms > given && ms < longest);
  while (gaps[0] && !(await passesWith(lab, more, { gapMs: GAP_SHARE * gaps[0] }))) gaps.shift();
  const [gapMs = longest] = gaps;
  const suits = 'takes no card while it is busy, or ends a frame by silence';
  return { flags: ['--gap', `${gapMs}ms`], suits, change: { gapMs } };
}

export async function remedyFor(lab: Lab, failed: Failed): Promise<Remedy | undefined> {
  const { trial, outcome, onAnyCard } = failed;
  if (trial.length > SHORT_TRIAL || outcome.finding?.kind === 'leak') return undefined;
  for (const left = [...remediesFor(lab.runner.setup, failed)]; left.length > 0; ) {
    const some = left.splice(0, lab.runner.setup.jobs);
    const passing = (await allEnded(some.map(({ change }) => passesWith(lab, failed, change)))).indexOf(true);
    if (passing >= 0) return some[passing];
  }
  const traits = onAnyCard ? traitsOf(trial) : [];
  // A gap is no excuse for a failure that is caused by what a good card holds, only for one that is caused by when it comes.
  const isOnCard = (trait: Trait): boolean =>
    trait.row.verdict === 'must take' && !cueOf(trait) && trait.row.name !== 'back-to-back';
  const onCards = traits.some(isOnCard);
  return outcome.swipes.length > 1 && !traits.some(needsRecovery) && !onCards ? gapFor(lab, failed) : undefined;
}
