import type { JSX } from 'preact';
import { TEST_BDK } from '../../../protocol/security/test-keys.ts';
import type { DecodedItem, DecodingAnswer } from '../../control/routes/decode.ts';
import { type Fact, Facts } from '../controls.tsx';
import { KeyChain } from '../tools/keys.tsx';
import { Frame } from '../wire/frame.tsx';

const KINDS = { command: 'A command', reply: 'A reply', junk: 'Not from a reader' };
const KEYS = { data: 'the data key', pin: 'the PIN key', fixed: 'a fixed key' };

function headingOf({ kind, format, encrypted, ksn }: DecodedItem): string {
  if (kind !== 'swipe') return KINDS[kind];
  if (format === 'bare') return 'Bare cipher text';
  const swipe = ksn || encrypted?.some(Boolean) ? 'An encrypted swipe' : 'A swipe';
  return format === 'unknown' ? swipe : `${swipe} in the ${format} format`;
}

function factsOf(item: DecodedItem): Fact[] {
  const perTrack = (name: string, values: DecodedItem['clear'] = []): Fact[] =>
    values.map((value, index) => [name.replace('#', String(index + 1)), value]);
  const tracks = perTrack('Track #', item.clear);
  const key = item.cipher && item.keyVariant && `${item.cipher.toUpperCase()}, under ${KEYS[item.keyVariant]}`;
  return [
    ['Meaning', item.summary === item.problem?.message ? null : item.summary],
    ['Card number', item.card?.pan],
    ['Last four', item.card?.last4],
    ['Name', item.card?.name],
    ['Expiry (YYMM)', item.card?.expiry],
    ['Service code', item.card?.serviceCode],
    ...(item.jis ? tracks.with(1, ['JIS II', item.jis]) : tracks),
    ['Unreadable tracks', item.failedTracks?.join(', ')],
    ...perTrack('Track # as the POS sees it', item.masked),
    ['Key serial number (KSN)', item.ksn],
    ['Decrypted with', key],
    ...perTrack(item.format === 'original' ? 'Cipher text' : 'Track # cipher text', item.encrypted),
    ...perTrack('Track # hash', item.hashes),
    ['Session ID', item.sessionId],
    ['Serial number', item.serial],
  ];
}

interface FindingProps {
  number: number;
  decoding: DecodingAnswer;
  item: DecodedItem;
  /** Undefined where an IPEK was given. */
  bdk: string | undefined;
}

/** One message in what was pasted: what is wrong with it, what it says, and its fields. */
export function Finding({ number, decoding, item, bdk }: FindingProps): JSX.Element {
  const heading = `${number}. ${headingOf(item)}`;
  const { warnings = [] } = item;
  const needsKey = item.problem?.code === 'wrong-key' && bdk === TEST_BDK;
  const read = item.clear?.some(Boolean);
  return (
    <section class="box finding" aria-label={heading}>
      <div class="pad">
        <h2>{heading}</h2>
        {item.problem && (
          <p class={needsKey ? 'hint' : 'warning'}>
            {item.problem.message} {read && 'The tracks below could still be read.'}
          </p>
        )}
        {warnings.map(({ message }) => (
          <p key={message} class="warning">
            {message}
          </p>
        ))}
        {read && !item.problem && warnings.length === 0 && !item.failedTracks?.length && (
          <p class="success">Nothing wrong was found.</p>
        )}
        <Facts facts={factsOf(item)} />
        {bdk && item.keyVariant === 'data' && !item.problem && (
          <details>
            <summary>How the key was worked out</summary>
            <KeyChain item={item} bdk={bdk} />
          </details>
        )}
      </div>
      {item.fields.length > 0 && <Frame decoding={{ ...decoding, items: [item] }} />}
    </section>
  );
}
