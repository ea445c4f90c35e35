import type { JSX } from 'preact';
import { makeCard } from '../../../protocol/card/card.ts';
import { DAMAGE_TYPES } from '../../../protocol/card/stripe.ts';
import type { SecureMagError } from '../../../protocol/errors.ts';
import { accountIn } from '../../training/account.ts';
import { Choice, TextField } from '../controls.tsx';
import { DAMAGE_WORDS } from '../words.ts';

const LABELS = { number: 'Card number', name: 'Name on the card', expiry: 'Expiry (MM/YY)' };
type Fields = Record<keyof typeof LABELS, string>;

const EXPIRY = /^\s*(\d\d?)\s*\/\s*(?:20)?(\d\d)\s*$/;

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
  /** As they were typed, where the tracks were made from them. */
  fields?: Fields | undefined;
}

/** What the reader's three heads would pass over. */
export function stripesOf({ tracks, jis }: HeldCard): (string | null)[] {
  return jis?.trim() ? tracks.with(1, jis) : tracks;
}

function fieldsOf({ fields, tracks }: HeldCard): Fields {
  const { number = '', name, expiry = '' } = accountIn(tracks) ?? {};
  return fields ?? { number, name: name ?? '', expiry: expiry.replace(/(..)(..)/, '$2/$1') };
}

/** The month is not checked, so that a trainee can see what a gateway makes of month 13. */
function withFields(card: HeldCard, fields: Fields): Partial<HeldCard> {
  const number = fields.number.replace(/[\s-]/g, '');
  const expiry = fields.expiry.replace(EXPIRY, (_, month, year) => year + month.padStart(2, '0'));
  const rest = /[\^=]\d{4}(\d*)\?$/.exec(card.tracks[0] || card.tracks[1] || '')?.[1] || '10100000000';
  const name = fields.name.normalize('NFD').replace(/\p{M}/gu, '').toUpperCase();
  const tracks = [`%B${number}^${name}^${expiry}${rest}?`, `;${number}=${expiry}${rest}?`, card.tracks[2] ?? null];
  return { fields, tracks, jis: undefined };
}

/** Why the card cannot be swiped, in the words of the page's own boxes. */
export function flawOf({ fields, tracks, jis }: HeldCard): string | undefined {
  if (fields && !/^[\s-]*(\d[\s-]*){12,19}$/.test(fields.number)) return 'The card number needs 12 to 19 digits.';
  if (fields && !/^[ -$&->@-\]_a-z]{0,26}$/.test(fields.name.normalize('NFD').replace(/\p{M}/gu, '')))
    return 'The name holds up to 26 Latin letters, digits and punctuation marks, without %, ? or ^.';
  if (fields && !EXPIRY.test(fields.expiry)) return 'Write the expiry as MM/YY.';
  if (jis?.trim() && tracks[1]?.trim()) return 'A card cannot have both. Empty either Track 2 or the JIS II stripe.';
  try {
    makeCard({ track1: tracks[0] ?? '', track2: tracks[1] ?? '', track3: tracks[2] ?? '', jis });
    return undefined;
  } catch (error) {
    const { reason, fix } = error as SecureMagError;
    return `${reason}. ${/whole swipe/.test(fix) ? 'Put each track in its own box.' : fix}`;
  }
}

export function CardEditor({ card, onChange }: { card: HeldCard; onChange(card: HeldCard): void }): JSX.Element {
  const edit = (change: Partial<HeldCard>): void =>
    onChange({ ...card, name: undefined, title: 'Edited card', about: 'Your own test card', ...change });
  const fields = fieldsOf(card);
  const trackRow = (track: string | null, index: number): JSX.Element => {
    const rewrite = (text: string): void => edit({ tracks: card.tracks.with(index, text), fields: undefined });
    const scratch = (type: string): void => edit({ scratches: card.scratches.with(index, type) });
    const damage = { options: ['', ...DAMAGE_TYPES], words: DAMAGE_WORDS, value: card.scratches[index] };
    const choice = stripesOf(card)[index]?.trim() ? damage : { options: ['no track'], value: 'no track' };
    return (
      <div class="row" key={index}>
        <TextField label={`Track ${index + 1}`} value={track ?? ''} onEdit={rewrite} />
        <Choice label={`Scratch ${index + 1}`} {...choice} onChoose={scratch} />
      </div>
    );
  };
  return (
    <details class="editor">
      <summary>Edit or scratch this card</summary>
      <p class="why">Never enter a real card, since the keys here are public. A reload forgets this card.</p>
      <div class="row">
        {(['number', 'name', 'expiry'] as const).map((name) => (
          <TextField
            key={name}
            label={LABELS[name]}
            value={fields[name]}
            onEdit={(text) => edit(withFields(card, { ...fields, [name]: text }))}
          />
        ))}
      </div>
      {flawOf(card) && <p class="warning">{flawOf(card)}</p>}
      <details>
        <summary>Raw tracks and scratches</summary>
        {card.tracks.map(trackRow)}
        <TextField label="JIS II stripe, in place of track 2" value={card.jis ?? ''} onEdit={(jis) => edit({ jis })} />
      </details>
    </details>
  );
}
