import type { JSX } from 'preact';
import { Action, Choice, TextField } from '../controls.tsx';
import { onValues } from '../hooks.ts';
import type { Session } from '../session.ts';
import { NO_KEYS } from './no-effect.ts';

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

/** The POS on the page sends these itself, so that it gets the held swipe. */
const OF_THE_POS = ['arm', 'read', 'disarm'];

export function Commands({ session: { reader, pos, events, act } }: { session: Session }): JSX.Element {
  const { bdk } = pos.host;
  const send = (body = ''): unknown =>
    OF_THE_POS.includes(body) ? act('practice-pos', { command: body }) : act('send', { body });
  const last = events.findLast(({ source }) => source === 'operator');
  const encrypting = reader.level > 2;
  return (
    <>
      <form class="row" onSubmit={onValues(({ body }) => send(body))}>
        <TextField
          label="Command body in hex; STX, ETX and the LRC are added"
          name="body"
          placeholder="52 22"
          required
          maxLength={3000}
        />
        <button type="submit" class="primary">
          Send
        </button>
      </form>
      <div class="chips wrap">
        {Object.entries(COMMANDS).map(([name, words]) => (
          <Action key={name} name={words} act={() => send(name)} />
        ))}
      </div>
      <p class="hint" role="status">
        {reader.plugged ? last?.message : 'The reader is unplugged, so it answers nothing.'}
      </p>
      <h3>Security, with the gateway's base key (BDK)</h3>
      <div class="row">
        <form class="row grow" onSubmit={onValues((values) => act('inject-keys', { ...values, bdk }))}>
          <TextField label="Key serial number (KSN)" name="ksn" placeholder="An unused one" maxLength={40} />
          <button type="submit">Inject keys</button>
        </form>
        <form class="row" onSubmit={onValues((values) => act('settings', values))}>
          <Choice label="Cipher" name="cipher" options={['tdes', 'aes']} words={{ tdes: 'Triple DES', aes: 'AES' }} />
          <button type="submit" disabled={reader.level === 1}>
            Turn on encryption
          </button>
        </form>
      </div>
      {reader.level === 1 && <p class="why">{NO_KEYS}</p>}
      <form class="row" onSubmit={onValues((values) => act('authenticate', { ...values, bdk }))}>
        <TextField label="Session ID" name="sessionId" defaultValue="AAAAAAAAAAAAAAAA" maxLength={32} />
        <TextField short label="Seconds" name="seconds" type="number" min={0} max={3600} defaultValue="120" />
        <button type="submit" disabled={!encrypting}>
          Authenticate
        </button>
        <Action name="Deactivate" act={encrypting && (() => act('deactivate'))} />
      </form>
      {!encrypting && <p class="why">Only a reader that has keys left, and encrypts, can be authenticated.</p>}
    </>
  );
}
