import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { TEST_KSN } from '../../../protocol/security/test-keys.ts';
import type { ExchangeAnswer } from '../../control/answers.ts';
import { Choice } from '../choice.tsx';
import { onValues } from '../hooks.ts';
import type { Session } from '../session.ts';

const COMMANDS = [
  'firmware',
  'copyright',
  'level',
  'ksn',
  'status',
  'review',
  'defaults',
  'reset',
  'arm',
  'read',
  'disarm',
  'opos',
  'standard',
];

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
        {COMMANDS.map((name) => (
          <button key={name} type="button" onClick={() => send(name)}>
            {name}
          </button>
        ))}
      </div>
      <p class="hint" role="status">
        {exchange?.summary}
      </p>
      <h3>Security, with the BDK from the Keys tab</h3>
      <div class="row">
        <form class="row grow" onSubmit={onValues((values) => act('inject-keys', { ...values, bdk }))}>
          <label class="grow">
            KSN
            <input class="mono" name="ksn" defaultValue={TEST_KSN} maxLength={40} />
          </label>
          <button type="submit">Inject keys</button>
        </form>
        <form class="row" onSubmit={onValues((values) => act('settings', values))}>
          <Choice label="Cipher" name="cipher" options={['tdes', 'aes']} />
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
