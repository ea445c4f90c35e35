// Changes to the set-up under which a correct POS passes. One is suggested only after it has been tried.
import { isKeyboard } from '../../../protocol/interfaces.ts';
import { TEST_KSN } from '../../../protocol/security/test-keys.ts';
import type { ReaderOptions } from '../../reader/options.ts';
import type { Trait } from './dimension.ts';
import { mayBeTiming } from './expectations.ts';
import { prefixIn } from './output.ts';
import type { Runner } from './runner.ts';
import type { Setup } from './session.ts';
import { type Failed, play, SHORT } from './shrink.ts';
import { MS } from './timing.ts';
import { plainTrial, resalted } from './trials.ts';

export interface Remedy {
  /** As they are typed after `securemag fuzz`. */
  flags: string[];
  /** The kind of POS that needs it. */
  suits: string;
  change: Partial<Setup>;
}

/** A gap is tried at this share of its length, so that what is suggested has room to spare. */
const GAP_SHARE = 0.75;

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
  if (typed) {
    yield remedy('--set postamble=\\r', 'expects Enter after an encrypted swipe', { set: { postamble: '\\r' } });
    yield remedy('--level 1 --set trackSeparator=\\00', `reads clear tracks, and ${wantsOneLine}`, {
      level: 1,
      ...oneLine,
    });
  }
  if (!reader.format) yield remedy('--format enhanced', 'reads the enhanced format', { format: 'enhanced' });
  if (!reader.cipher) yield remedy('--cipher aes', 'decrypts with AES', { cipher: 'aes' });
  yield remedy('--level 1', 'reads clear tracks', { level: 1 });
}

function* remediesFor(setup: Setup, { trial, outcome }: Failed, causes: Trait[]): Generator<Remedy> {
  const { timeoutMs, idleMs, reader, skip } = setup;
  const { swipes, finding, log } = outcome;
  const late = finding && finding.kind !== 'error' && mayBeTiming(finding);
  const prefix = setup.reportPrefix === undefined && prefixIn(log);
  if (prefix)
    yield { flags: ['--report-prefix', prefix], suits: 'marks its reports', change: { reportPrefix: prefix } };
  if (causes.some(({ row }) => row.name === 'other-reader')) {
    const flags = ['--ksn', `${(reader.ksn ?? TEST_KSN).slice(0, -5)}00000`];
    yield { flags, suits: 'is tied to one reader', change: { skip: new Set([...skip, 'other-reader']) } };
  }
  if (late && causes.some(({ row }) => row.deck === 'damage' || row.deck === 'trouble'))
    yield { flags: ['--idle', `${2 * idleMs}`], suits: 'needs that long to recover', change: { idleMs: 2 * idleMs } };
  if (trial.some(({ traits }) => traits.length > 0) || swipes.length > 1) return;
  yield* readerRemedies(setup);
  const longer = { timeoutMs: 4 * timeoutMs };
  if (late) yield { flags: ['--timeout', `${longer.timeoutMs}`], suits: 'needs that long for a swipe', change: longer };
}

async function passesWith(runner: Runner, failed: Failed, change: Partial<Setup>): Promise<boolean> {
  const { setup } = runner;
  const before = { ...setup };
  Object.assign(setup, change);
  try {
    return !(await play(runner, failed, 'patient')).finding;
  } finally {
    Object.assign(setup, before);
  }
}

/** The least gap that helps. The longest goes first, since with most bugs none does. */
async function gapFor(runner: Runner, failed: Failed): Promise<Remedy | undefined> {
  const { timeoutMs, gapMs: given } = runner.setup;
  const longest = 2 * Math.max(timeoutMs, given);
  const more = { ...failed, trial: [...failed.trial, ...resalted(plainTrial(2), 1)] };
  if (!(await passesWith(runner, failed, { gapMs: longest }))) return undefined;
  let gapMs = longest;
  for (const each of MS.gaps.filter((ms) => ms > given && ms < longest)) {
    if (!(await passesWith(runner, more, { gapMs: GAP_SHARE * each }))) continue;
    gapMs = each;
    break;
  }
  const suits = 'takes no card while it is busy, or ends a frame by silence';
  return { flags: ['--gap', `${gapMs}ms`], suits, change: { gapMs } };
}

export async function remedyFor(runner: Runner, failed: Failed, causes: Trait[]): Promise<Remedy | undefined> {
  if (failed.trial.length > SHORT || failed.outcome.finding?.kind === 'leak') return undefined;
  for (const remedy of remediesFor(runner.setup, failed, causes))
    if (await passesWith(runner, failed, remedy.change)) return remedy;
  const recovers = causes.some(({ row }) => row.deck === 'damage' || row.deck === 'trouble');
  // No wait makes it right to refuse a card for what the card before it held.
  const state = causes.some(({ row }) => row.verdict === 'must take' && row.name !== 'back-to-back');
  return failed.outcome.swipes.length > 1 && !recovers && !state ? gapFor(runner, failed) : undefined;
}
