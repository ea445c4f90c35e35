import type { Command } from '@commander-js/extra-typings';
import { makeCard, textOf } from '../../protocol/card/card.ts';
import { DECK } from '../reader/cards.ts';
import { jsonLine, print, table } from './terminal.ts';

export function define(command: Command): void {
  command
    .description('list the deck of test cards')
    .option('--json', 'one line of JSON for each card, with its tracks')
    .action((flags) => {
      const lines = DECK.map(({ name, about, data }) => jsonLine({ name, about, ...textOf(makeCard(data)) }));
      print(flags.json ? lines.join('\n') : table(DECK.map(({ name, about }) => [name, about])));
    });
}
