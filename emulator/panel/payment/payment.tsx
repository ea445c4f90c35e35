import type { ComponentChildren, JSX } from 'preact';
import { textOf } from '../../../protocol/card/card.ts';
import { isKeyboard } from '../../../protocol/interfaces.ts';
import { plural, shorten, visible } from '../../../protocol/text.ts';
import { LAYOUT_NAMES } from '../../../protocol/wire/layouts.ts';
import { type Account, accountIn } from '../../training/account.ts';
import type { Sale } from '../../training/practice-pos.ts';
import { Action, Choice, type Fact, Facts, tint } from '../controls.tsx';
import type { Session } from '../session.ts';
import { LAYOUT_WORDS, shapingInWords } from '../words.ts';

/** With more bytes than this outside ASCII, a message is shown in hex. */
const MOST_BINARY_BYTES = 4;

function accountFacts(account: Account | null | undefined, role: string): Fact[] {
  const { number, name, expiry } = account ?? {};
  const shown = { Number: number, Name: name, Expires: expiry?.replace(/(..)(..)/, '$2/$1') };
  return Object.entries(shown).map(([label, value]) => [label, value, role]);
}

function Party({ name, says, children }: { name: string; says: string; children: ComponentChildren }): JSX.Element {
  return (
    <section class="box party" aria-label={`The ${name}`} data-part={name.toLowerCase()}>
      <h2>The {name}</h2>
      <p class="hint">{says}</p>
      {children}
    </section>
  );
}

function cardFacts(sale: Sale | null): Fact[] {
  const { tracks, jis } = textOf(sale?.card ?? { tracks: [null, null, null] });
  const rows = tracks.map((track, index): Fact => [`Track ${index + 1}`, track, 'clear']);
  return [...accountFacts(accountIn(tracks), 'clear'), ...rows, ['JIS II stripe', jis, 'clear']];
}

function screenOf(sale: Sale | null): [mood: string, headline: string, detail: string] {
  if (!sale?.received) return ['idle', 'Please swipe a card', sale ? 'Nothing came from the reader.' : 'Total 12.50'];
  if (!sale.outcome) return ['idle', 'Reading the card', 'The rest has not come yet.'];
  const { till, gateway } = sale.outcome;
  if (!gateway) return ['refused', 'Card error', till.refusal ?? ''];
  return gateway.approved ? ['approved', 'Approved', 'Paid 12.50'] : ['refused', 'Declined', 'Ask for another card.'];
}

function Arrived({ sale: { received, text, wire } }: { sale: Sale }): JSX.Element {
  const typed = isKeyboard(wire.interface ?? 'rs232');
  const binary = !typed && (/^\x02.*\0/s.test(text) || text.replace(/[\0-\x7f]/g, '').length > MOST_BINARY_BYTES);
  const plain = visible(text.replaceAll('\r', '↵')).replace(/(\\00){4,}/g, (zeros) => `\\00×${zeros.length / 3} `);
  return (
    <dl>
      <dt>{`${typed ? 'Typed, from' : 'Received,'} ${plural(received.length / 2, 'byte')}${binary ? ' in hex' : ''}`}</dt>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it */}
      <dd class="tag mono arrived" style={tint('other')} tabIndex={0}>
        {binary ? received.replace(/..(?!$)/g, '$& ') : plain}
      </dd>
    </dl>
  );
}

/** Who knows what, from the card through the POS to the gateway. */
export function Payment({ session, sale }: { session: Session; sale: Sale | null }): JSX.Element {
  const { reader, pos, events, entry, act } = session;
  const { capsLock } = reader;
  const [mood, headline, detail] = screenOf(sale);
  const { till, gateway, bdk = pos.host.bdk } = sale?.outcome ?? {};
  // A drill names no cause unless it is asked.
  const shaping = entry?.kind !== 'drill' && shapingInWords(sale);
  const since = events.some(({ type }) => type === 'swipe') ? 'since this page was opened' : 'yet';
  return (
    <div class="column payment">
      <Party name="card" says="Its stripe hides nothing.">
        <Facts facts={cardFacts(sale)} />
        {!sale?.card && <p class="hint">{sale ? 'The reader read no card.' : `No card has been swiped ${since}.`}</p>}
      </Party>
      <Party name="POS" says="It has what the reader sends, and no key.">
        <p class={`screen ${mood}`} role="status">
          <strong>{headline}</strong> {detail}
        </p>
        <Facts
          facts={[
            ...accountFacts(till?.account, till?.ksn ? 'masked' : 'clear'),
            ['Cipher text', shorten(till?.encrypted.join('') ?? '', 16), 'cipher'],
            ['Key serial (KSN)', till?.ksn, 'ksn'],
          ]}
        />
        {sale?.received && <Arrived sale={sale} />}
        {shaping && <p class="hint">{shaping}</p>}
        {till?.account && !till.ksn && <p class="warning">Nothing is encrypted, so the POS sees the whole card.</p>}
        {isKeyboard(reader.interface) && (
          <div class="row">
            <Choice
              label="POS keyboard"
              options={LAYOUT_NAMES}
              words={LAYOUT_WORDS}
              value={pos.host.layout}
              onChoose={(layout) => act('practice-pos', { layout })}
            />
            <Action name="Caps Lock" aria-pressed={capsLock} act={() => act('locks', { capsLock: !capsLock })} />
          </div>
        )}
      </Party>
      <Party name="gateway" says="It has the key, and speaks to the bank.">
        <Facts
          facts={[
            ['Base key (BDK)', bdk, 'hash'],
            ['KSN', till?.ksn, 'ksn'],
            ...accountFacts(gateway?.account, 'clear'),
            ['Session ID', gateway?.sessionId, 'header'],
          ]}
        />
        {gateway ? (
          <p class={gateway.approved ? 'success' : 'warning'}>{gateway.message}</p>
        ) : (
          <p class="hint">The POS has sent it nothing.</p>
        )}
      </Party>
    </div>
  );
}
