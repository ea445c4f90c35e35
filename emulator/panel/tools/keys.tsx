import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { DecodedItem, DecodingAnswer } from '../../control/routes/decode.ts';
import type { DerivedKeys } from '../../control/routes/reference.ts';
import type { Sale } from '../../training/practice-pos.ts';
import { TextField } from '../controls.tsx';
import { useAnswer } from '../hooks.ts';
import type { Session } from '../session.ts';

/** Each step from a BDK to a swipe's clear tracks. */
export function KeyChain({ item, bdk }: { item: DecodedItem | undefined; bdk: string }): JSX.Element {
  const { answer: keys } = useAnswer<DerivedKeys>(item?.ksn ? 'derive-keys' : undefined, { bdk, ksn: item?.ksn });
  const tracks = item?.clear?.filter(Boolean).join('\n');
  const cipher = item?.cipher?.toUpperCase();
  const steps = [
    ['KSN', item?.ksn, `Sent with the swipe. Its last 21 bits are the counter: ${keys?.counter ?? '…'}.`],
    ['Initial key (IPEK)', keys?.ipek, 'The KSN without its counter, encrypted under the BDK above.'],
    [
      'Transaction key',
      keys?.transactionKey,
      'One step that cannot be undone for each bit that is set in the counter.',
    ],
    ['Data key', keys?.dataKey, 'A variant of the transaction key, encrypted under itself.'],
    ['Clear tracks', tracks, cipher ? `Decrypted with ${cipher} in CBC mode.` : 'These were sent without encryption.'],
  ].filter(([, value]) => value);
  return (
    <ol class="chain">
      {steps.map(([name, value, how]) => (
        <li key={name}>
          <strong>{name}</strong>
          <code>{value}</code>
          <span class="hint">{how}</span>
        </li>
      ))}
    </ol>
  );
}

export function Keys({ session: { pos, act }, sale }: { session: Session; sale: Sale | null }): JSX.Element {
  const [typed, setTyped] = useState<string>();
  const { bdk } = pos.host;
  const request = { data: sale?.received, ...sale?.wire, bdk, strict: true };
  const { answer, error } = useAnswer<DecodingAnswer>(sale?.outcome ? 'decode' : undefined, request);
  const item = answer?.items.find(({ kind }) => kind === 'swipe');
  const keyIn = (text: string): string | undefined => /^[\da-f]{32}$/i.exec(text.replace(/\s/g, ''))?.[0];
  const wrongKey = item?.problem?.code === 'wrong-key' ? item.problem.message : error;
  const problem = typed === undefined || keyIn(typed) ? wrongKey : 'Not saved: a BDK is 32 hex digits.';
  const enter = (text: string): void => {
    setTyped(text);
    if (keyIn(text)) void act('practice-pos', { bdk: keyIn(text) });
  };
  return (
    <>
      <TextField
        label="The gateway's base derivation key (BDK), in hex. Use test keys only."
        value={typed ?? bdk}
        onEdit={enter}
      />
      {problem && <p class="warning">{problem}</p>}
      {!item && (
        <p class="hint">Once the POS has read a swipe, each step from the BDK to its tracks is worked out here.</p>
      )}
      <KeyChain item={item} bdk={bdk} />
    </>
  );
}
