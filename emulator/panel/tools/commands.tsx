import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ExchangeAnswer } from '../../control/answers.ts';
import { Choice } from '../choice.tsx';
import { onValues } from '../hooks.ts';
import type { Session } from '../session.ts';

const COMMANDS = {
  firmware: 'Firmware version',
  copyright: 'Copyright',
  level: 'Security level',
  ksn: 'Next KSN',
  status: 'Status',
  review: 'All settings',
  defaults: 'Restore factory settings',
  reset: 'Restart',
  arm: 'Wait for a card',
  read: 'Fetch the held swipe',
  disarm: 'Stop waiting',
  opos: 'OPOS output',
  standard: 'Standard output',
};

export function Commands({ session: { act }, bdk }: { session: Session; bdk: string }): JSX.Element {
  const [exchange, setExchange] = useState<ExchangeAnswer>();
  const send = async (body: string | undefined): Promise<void> => setExchange(await act('send', { body }));
  return (
    <>
      <form class="row" onSubmit={onValues(({ body }) => send(body))}>
        <label class="grow">
          Command body in hex; STX, ETX and the LRC are added
          <input class="mono" name="body" placeholder="52 22" required maxLength={3000} autocomplete="off" />
        </label>
        <button type="submit" class="primary">
          Send
        </button>
      </form>
      <div class="row chips">
        {Object.entries(COMMANDS).map(([name, words]) => (
          <button key={name} type="button" onClick={() => send(name)}>
            {words}
          </button>
        ))}
      </div>
      <p class="hint" role="status">
        {exchange?.summary}
      </p>
      <h3>Security, with the gateway's base key (BDK)</h3>
      <div class="row">
        <form class="row grow" onSubmit={onValues((values) => act('inject-keys', { ...values, bdk }))}>
          <label class="grow">
            Key serial number (KSN)
            <input class="mono" name="ksn" placeholder="An unused one" maxLength={40} />
          </label>
          <button type="submit">Inject keys</button>
        </form>
        <form class="row" onSubmit={onValues((values) => act('settings', values))}>
          <Choice label="Cipher" name="cipher" options={['tdes', 'aes']} words={{ tdes: 'Triple DES', aes: 'AES' }} />
          <button type="submit">Turn on encryption</button>
        </form>
      </div>
      <form class="row" onSubmit={onValues((values) => act('authenticate', { ...values, bdk }))}>
        <label class="grow">
          Session ID
          <input class="mono" name="sessionId" defaultValue="AAAAAAAAAAAAAAAA" maxLength={32} />
        </label>
        <label>
          Seconds
          <input class="short" name="seconds" type="number" min={0} max={3600} defaultValue="120" />
        </label>
        <button type="submit">Authenticate</button>
        <button type="button" onClick={() => act('deactivate')}>
          Deactivate
        </button>
      </form>
    </>
  );
}
