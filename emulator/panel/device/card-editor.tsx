import type { JSX } from 'preact';
import { DAMAGE_TYPES } from '../../../protocol/card/stripe.ts';
import { Choice } from '../choice.tsx';
import { DAMAGE_WORDS } from '../words.ts';

export interface HeldCard {
  /** Its name in the deck, until it is changed. */
  name: string | undefined;
  title: string;
  about: string;
  tracks: (string | null)[];
  /** The text of a JIS II stripe, which a card has in the place of track 2. */
  jis?: string | undefined;
  /** A type of damage for each track, or '' for none. */
  scratches: string[];
}

/** What the reader's three heads would pass over. */
export function stripesOf({ tracks, jis }: HeldCard): (string | null)[] {
  return jis?.trim() ? tracks.with(1, jis) : tracks;
}

function TextField({
  label,
  value,
  onEdit,
}: {
  label: string;
  value: string;
  onEdit(text: string): void;
}): JSX.Element {
  return (
    <label class="grow">
      {label}
      <input
        class="mono"
        value={value}
        maxLength={120}
        autocomplete="off"
        spellcheck={false}
        onInput={({ currentTarget }) => onEdit(currentTarget.value)}
      />
    </label>
  );
}

export function CardEditor({ card, onChange }: { card: HeldCard; onChange(card: HeldCard): void }): JSX.Element {
  const edit = (change: Partial<HeldCard>): void =>
    onChange({ ...card, name: undefined, title: 'Edited card', about: 'Your own test card', ...change });
  return (
    <details class="editor">
      <summary>Edit or scratch this card</summary>
      {card.tracks.map((track, index) => (
        <div class="row" key={index}>
          <TextField
            label={`Track ${index + 1}`}
            value={track ?? ''}
            onEdit={(text) => edit({ tracks: card.tracks.with(index, text) })}
          />
          <Choice
            label={`Scratch ${index + 1}`}
            options={['', ...DAMAGE_TYPES]}
            words={DAMAGE_WORDS}
            value={card.scratches[index]}
            onChoose={(type) => onChange({ ...card, name: undefined, scratches: card.scratches.with(index, type) })}
          />
        </div>
      ))}
      <div class="row">
        <TextField
          label="JIS II stripe, in place of the second track"
          value={card.jis ?? ''}
          onEdit={(jis) => edit({ jis })}
        />
      </div>
    </details>
  );
}
