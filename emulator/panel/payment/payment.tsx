import type { ComponentChildren, JSX } from 'preact';
import { isKeyboard } from '../../../protocol/interfaces.ts';
import { shorten, visible } from '../../../protocol/text.ts';
import { LAYOUT_NAMES } from '../../../protocol/wire/layouts.ts';
import type { SaleAnswer } from '../../control/routes/practice.ts';
import { type Account, accountIn } from '../../training/account.ts';
import { Choice } from '../choice.tsx';
import { useAnswer } from '../hooks.ts';
import type { PanelEvent, Session } from '../session.ts';
import { LAYOUT_WORDS } from '../words.ts';
import type { Shop, Tracks } from './shop.ts';

type Row = [name: string, value: string | null | undefined, role: string];

const MOST_TYPED = 130;

function accountRows(account: Account | null | undefined, role: string): Row[] {
  return [
    ['Number', account?.number, role],
    ['Name', account?.name, role],
    ['Expires', account && `${account.expiry.slice(2)}/${account.expiry.slice(0, 2)}`, role],
  ];
}

function Knows({ rows }: { rows: Row[] }): JSX.Element {
  return (
    <dl class="knows">
      {rows
        .filter(([, value]) => value)
        .map(([name, value, role]) => (
          <div key={name} class={(value as string).length > 22 ? 'long' : ''}>
            <dt>{name}</dt>
            <dd class={`tag mono ${role}`}>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

function Party({ name, says, children }: { name: string; says: string; children: ComponentChildren }): JSX.Element {
  return (
    <section class="box party" aria-label={name}>
      <h2>{name}</h2>
      <p class="hint">{says}</p>
      {children}
    </section>
  );
}

function Card({ card, swiped }: { card: Tracks | null; swiped: boolean }): JSX.Element {
  const tracks = (card ?? []).map((track, index): Row => [`Track ${index + 1}`, track, 'clear']);
  return (
    <Party name="The card" says="Its stripe hides nothing.">
      <Knows rows={[...accountRows(accountIn(card ?? []), 'clear'), ...tracks]} />
      {!card && <p class="waiting">{swiped ? 'It was not swiped from this page.' : 'No card has been swiped yet.'}</p>}
    </Party>
  );
}

function screenOf(sale: SaleAnswer | undefined, swiped: boolean): [mood: string, headline: string, detail: string] {
  if (!sale) return ['idle', 'Please swipe a card', swiped ? 'Nothing came from the reader.' : 'Total 12.50'];
  if (!sale.gateway) return ['refused', 'Card error', sale.till.refusal ?? ''];
  return sale.gateway.approved
    ? ['approved', 'Approved', 'Paid 12.50']
    : ['refused', 'Declined', 'Ask for another card.'];
}

function tillRows({ account, typed, tracks, encrypted, ksn }: SaleAnswer['till']): Row[] {
  const arrived = typed ?? tracks.join('\r');
  return [
    ...accountRows(account, ksn ? 'masked' : 'clear'),
    ['Cipher text', shorten(encrypted.join(''), 16), 'cipher'],
    ['Key serial (KSN)', ksn, 'ksn'],
    [
      typed === null ? 'Received' : 'Typed',
      account ? null : shorten(visible(arrived.replaceAll('\r', '↵')), MOST_TYPED),
      'other',
    ],
  ];
}

interface PaymentProps {
  session: Session;
  shop: Shop;
  swipe: PanelEvent | undefined;
  card: Tracks | null;
}

/** Who knows what, from the card through the POS to the gateway. */
export function Payment({ session: { reader, act }, shop, swipe, card }: PaymentProps): JSX.Element {
  const { host } = shop.at(swipe);
  const { answer: sale } = useAnswer<SaleAnswer>(swipe?.bytes ? 'practice-sale' : undefined, {
    data: swipe?.bytes,
    interface: swipe?.interface,
    capsLock: swipe?.capsLock,
    ...host,
  });
  const [mood, headline, detail] = screenOf(sale, swipe?.bytes === '');
  const exposed = sale?.till.account && !sale.till.ksn;
  return (
    <div class="payment">
      <Card card={card} swiped={swipe !== undefined} />
      <Party name="The POS" says="It has what the reader sends, and no key.">
        <p class={`screen ${mood}`} role="status">
          <strong>{headline}</strong> {detail}
        </p>
        {sale && <Knows rows={tillRows(sale.till)} />}
        {exposed && <p class="warning">Nothing is encrypted, so the POS sees the whole card.</p>}
        {isKeyboard(reader.interface) && (
          <div class="row keyboard">
            <Choice
              label="POS keyboard"
              options={LAYOUT_NAMES}
              words={LAYOUT_WORDS}
              value={shop.host.layout}
              onChoose={(layout) => shop.setHost({ ...shop.host, layout })}
            />
            <button
              type="button"
              aria-pressed={reader.capsLock}
              onClick={() => act('locks', { capsLock: !reader.capsLock })}
            >
              Caps Lock
            </button>
          </div>
        )}
      </Party>
      <Party name="The gateway" says="It has the key, and speaks to the bank.">
        <Knows rows={[['Base key (BDK)', host.bdk, 'hash'], ...accountRows(sale?.gateway?.account, 'clear')]} />
        {sale?.gateway ? (
          <p class={sale.gateway.approved ? 'success' : 'warning'}>{sale.gateway.message}</p>
        ) : (
          <p class="waiting">The POS has sent it nothing.</p>
        )}
      </Party>
    </div>
  );
}
