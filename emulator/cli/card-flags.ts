import { existsSync } from 'node:fs';
import type { Command } from '@commander-js/extra-typings';
import type { CardData } from '../../protocol/card/card.ts';
import { DAMAGE_TYPES } from '../../protocol/card/stripe.ts';
import { checkOptions } from '../../protocol/options.ts';
import { loadCard } from '../files/option-files.ts';
import { SWIPE_REQUEST } from '../reader/card-fields.ts';
import { findDeckCard, isCardText, type SwipeOptions, splitSwipe } from '../reader/cards.ts';
import { collect, type FlagsOf, flagGroup, given, shapeFlags } from './flags.ts';
import { note } from './terminal.ts';

const { card: _card, damage: _damage, ...PLAIN_FIELDS } = SWIPE_REQUEST;

const cardFlags = (command: Command) =>
  shapeFlags(PLAIN_FIELDS)(command)
    .argument('[card]', 'a name from the deck, a card file or a pasted swipe (default: visa)')
    .option('--damage <type[:track]>', `${DAMAGE_TYPES.join(', ')}; may be repeated`, collect);

export const addCardFlags = flagGroup(cardFlags);

/** A bank card's track 1 always has two carets. On Windows the command is a .cmd file, and cmd.exe drops unquoted ones. */
export function warnOfLostCarets(argument: string | undefined): void {
  if (!/(^B|%[B*])\d/i.test(argument ?? '') || argument?.includes('^')) return;
  note(
    'securemag: warning: This track 1 has no ^ around the name, so the shell may have dropped them. ' +
      `In PowerShell, put double quotes inside single ones, as in '"%B…^…^…?"', or use a file.`,
  );
}

export function swipeOf(card: string | undefined, flags: FlagsOf<typeof cardFlags>): [string | CardData, SwipeOptions] {
  warnOfLostCarets(flags.track1 ?? (card && isCardText(card) ? card : undefined));
  const damage = flags.damage?.map((text) => {
    const [type, track] = text.split(':');
    return { type, track };
  });
  const request = checkOptions(SWIPE_REQUEST, { ...given(flags, SWIPE_REQUEST), card, damage }, 'The card', 'BAD_CARD');
  const [named, options] = splitSwipe(request);
  if (typeof named !== 'string' || findDeckCard(named)) return [named, options];
  const isFile = existsSync(named) || (/[./\\]/.test(named) && !isCardText(named));
  return [isFile ? loadCard(named) : named, options];
}
