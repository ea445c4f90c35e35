import { existsSync } from 'node:fs';
import type { Command } from '@commander-js/extra-typings';
import type { CardData } from '../../protocol/card/card.ts';
import { DAMAGE_TYPES } from '../../protocol/card/stripe.ts';
import { checkOptions } from '../../protocol/options.ts';
import { SWIPE_REQUEST } from '../reader/card-fields.ts';
import { findDeckCard, isCardText, type SwipeOptions, splitSwipe } from '../reader/cards.ts';
import { collect, type FlagsOf, flagGroup, given } from './flags.ts';
import { note } from './terminal.ts';

const cardFlags = (command: Command) =>
  command
    .argument('[card]', 'a name from the deck, a card file or a pasted swipe (default: visa)')
    .option('--track1 <text>', 'track 1, with or without sentinels')
    .option('--track2 <text>', 'track 2')
    .option('--track3 <text>', 'track 3')
    .option('--bits1 <bits>', 'track 1 as raw bits: 0s and 1s, or 0x and hex digits')
    .option('--bits2 <bits>', 'track 2 as raw bits')
    .option('--bits3 <bits>', 'track 3 as raw bits')
    .option('--jis <text>', 'a JIS II stripe, in the place of track 2')
    .option('--pan <digits>', 'build a bank card from its account number')
    .option('--name <text>', 'its holder, as SURNAME/GIVEN')
    .option('--expiry <date>', 'its expiry, as YYMM, MM/YY or MM/YYYY')
    .option('--service-code <digits>', 'its service code')
    .option('--direction <way>', 'forward (default) or reverse')
    .option('--speed <ips>', 'inches a second; 3 to 65 decode (default 20)')
    .option('--damage <type[:track]>', `${DAMAGE_TYPES.join(', ')}; may be repeated`, collect);

export const addCardFlags = flagGroup(cardFlags);
export type CardFlags = FlagsOf<typeof cardFlags>;

/** A bank card's track 1 always has two carets. On Windows the command is a .cmd file, and cmd.exe drops unquoted ones. */
export function warnOfLostCarets(argument: string | undefined): void {
  if (!/(^B|%[B*])\d/i.test(argument ?? '') || argument?.includes('^')) return;
  note(
    'securemag: warning: This track 1 has no ^ around the name, so the shell may have dropped them. ' +
      `In PowerShell, put double quotes inside single ones, as in '"%B…^…^…?"', or use a file.`,
  );
}

export async function swipeOf(card: string | undefined, flags: CardFlags): Promise<[string | CardData, SwipeOptions]> {
  warnOfLostCarets(flags.track1 ?? (card && isCardText(card) ? card : undefined));
  const damage = flags.damage?.map((text) => {
    const [type, track] = text.split(':');
    return { type, track };
  });
  const request = checkOptions(SWIPE_REQUEST, { ...given(flags, SWIPE_REQUEST), card, damage }, 'The card', 'BAD_CARD');
  const [named, options] = splitSwipe(request);
  if (typeof named !== 'string' || findDeckCard(named)) return [named, options];
  const isFile = existsSync(named) || (/[./\\]/.test(named) && !isCardText(named));
  if (!isFile) return [named, options];
  return [(await import('../files/card-file.ts')).loadCard(named), options];
}
