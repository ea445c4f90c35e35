import { useState } from 'preact/hooks';
import { TEST_BDK } from '../../../protocol/security/test-keys.ts';
import type { ReaderAnswer } from '../../control/answers.ts';
import type { PageAnswer } from '../../control/routes/lessons.ts';
import type { SwipeAnswer } from '../../control/routes/operator.ts';
import type { PanelEvent, Session } from '../session.ts';

/** The POS's keyboard layout and the gateway's key. */
export interface Host {
  layout: string;
  bdk: string;
}

export type Tracks = (string | null)[];

/** Something done from this page, and the events that it made. No event tells what was on a card. */
interface Action {
  scope: string;
  after: number;
  upTo: number;
  card: Tracks | null;
  host: Host;
}

/** All that is around the reader. */
export interface Shop {
  host: Host;
  setHost(host: Host): void;
  actions: readonly Action[];
  /** The card that a lesson or a drill swiped last. */
  lent: Tracks | undefined;
  /** The card and the host at the time of an event, so that a later change does not rewrite a sale. */
  at(event: PanelEvent | undefined): Pick<Action, 'card' | 'host'>;
  swipe(card: Tracks, request: object): Promise<void>;
  /** Follows a page of a lesson or a drill that has been played on this reader. */
  follow(reader: string, page: PageAnswer): void;
}

export const USUAL_HOST: Host = { layout: 'us', bdk: TEST_BDK };
const KEPT_ACTIONS = 150;

export function useShop(session: Session): Shop {
  const [host, setHost] = useState(USUAL_HOST);
  const [actions, setActions] = useState<Action[]>([]);
  const [lent, setLent] = useState<Tracks>();
  const { scope, reader, instance } = session;
  const note = (action: Action): void => setActions((old) => [...old, action].slice(-KEPT_ACTIONS));
  return {
    host,
    setHost,
    actions,
    lent,
    at: (event) =>
      actions.find((each) => event && each.scope === scope && each.after < event.id && event.id <= each.upTo) ?? {
        card: null,
        host,
      },
    async swipe(card, request) {
      const answer = await session.act<SwipeAnswer>('swipe', request);
      const now = answer && (await session.call<ReaderAnswer>('GET', `readers/${reader.id}`));
      if (now) note({ scope, after: reader.lastEvent, upTo: now.lastEvent, card, host });
    },
    follow(id, { card, hostLayout, hostBdk, lastEvent }) {
      const next = { layout: hostLayout, bdk: hostBdk ?? TEST_BDK };
      setHost(next);
      if (card) setLent(card);
      note({ scope: `${instance} ${id}`, after: 0, upTo: lastEvent, card, host: next });
    },
  };
}
