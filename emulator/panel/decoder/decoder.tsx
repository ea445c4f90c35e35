import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { TEST_BDK } from '../../../protocol/security/test-keys.ts';
import { plural } from '../../../protocol/text.ts';
import type { ReaderAnswer } from '../../control/answers.ts';
import type { DecodingAnswer } from '../../control/routes/decode.ts';
import type { SwipeAnswer } from '../../control/routes/operator.ts';
import { api, STANDALONE } from '../api.ts';
import { Action, TextField } from '../controls.tsx';
import { useAnswer } from '../hooks.ts';
import { Finding } from './finding.tsx';

const LONGEST_PASTE = 50_000;
const MOST_SHOWN = 20;
const BLANK = { data: '', bdk: TEST_BDK, ipek: '', ksn: '' };

/** Each is a swipe on a reader of its own, and what then befell it. */
const EXAMPLES: Record<string, [options: object, spoil: (swipe: SwipeAnswer) => string]> = {
  'An encrypted swipe': [{ level: 3 }, ({ bytes }) => bytes],
  'Caps Lock was on': [{ interface: 'usb-keyboard' }, ({ text = '' }) => text.toLowerCase()],
  'The end is cut off': [{ level: 3 }, ({ bytes }) => bytes.slice(0, -40)],
};

async function swipeOn(options: object): Promise<SwipeAnswer> {
  const { id } = await api<ReaderAnswer>('POST', 'readers', options);
  return api<SwipeAnswer>('POST', `readers/${id}/swipe`).finally(() => api('DELETE', `readers/${id}`));
}

export function Decoder(): JSX.Element {
  const [input, setInput] = useState(BLANK);
  const edit = (name: keyof typeof BLANK) => (text: string) => setInput({ ...input, [name]: text });
  const { data } = input;
  const [ipek, ksn] = [input.ipek, input.ksn].map((text) => text.trim() || undefined);
  const bdk = ipek ? undefined : input.bdk.trim() || TEST_BDK;
  const tooLong = data.length > LONGEST_PASTE;
  const request = { data, bdk: bdk === TEST_BDK ? undefined : bdk, ipek, ksn, passedOver: true };
  const { answer, error } = useAnswer<DecodingAnswer>(data.trim() && !tooLong ? 'decode' : undefined, request);
  const items = answer?.items ?? [];
  const refusal = tooLong
    ? `That is over the limit of ${LONGEST_PASTE.toLocaleString('en')} characters. Paste only the part around the swipe.`
    : error;
  const swipes = items.filter(({ kind }) => kind === 'swipe');
  const messages = items.filter(({ kind, problem }) => kind !== 'junk' || problem);
  const passed = items.filter((item) => !messages.includes(item));
  const where = STANDALONE ? 'inside this page, and nothing leaves your computer' : "by this page's emulator";
  return (
    <div class="column decoder">
      <section class="box pad" aria-labelledby="decoder-title">
        <h2 id="decoder-title">Decode a swipe</h2>
        <p>It is decoded {where}. Use test cards and test keys only.</p>
        <label>
          Paste what the reader sent: typed text, hex, base64, or lines from a log
          <textarea
            class="mono"
            rows={5}
            autocomplete="off"
            spellcheck={false}
            value={data}
            onInput={({ currentTarget }) => edit('data')(currentTarget.value)}
          />
        </label>
        <div class="row">
          <TextField label="Base derivation key (BDK), in hex" value={input.bdk} onEdit={edit('bdk')} />
          <TextField label="Initial key (IPEK), in the place of a BDK" value={input.ipek} onEdit={edit('ipek')} />
          <TextField label="KSN, only if you pasted bare cipher text" value={input.ksn} onEdit={edit('ksn')} />
        </div>
        <div class="chips wrap">
          <span class="hint">Try an example:</span>
          {Object.entries(EXAMPLES).map(([name, [options, spoil]]) => (
            <Action
              key={name}
              name={name}
              act={async () => setInput({ ...BLANK, data: spoil(await swipeOn(options)) })}
            />
          ))}
        </div>
        <p role="status" class={refusal ? 'warning' : ''}>
          {refusal ?? (answer && `Found ${plural(swipes.length, 'swipe')}.`)}
          {messages.length > MOST_SHOWN && ` Only the first ${MOST_SHOWN} messages are shown.`}
        </p>
        {passed.length > 0 && (
          <details class="passed">
            <summary>Some text is no part of any swipe, and was passed over</summary>
            <ul class="mono">
              {passed.slice(0, MOST_SHOWN).map(({ summary }, index) => (
                <li key={index}>{summary}</li>
              ))}
            </ul>
          </details>
        )}
      </section>
      {answer &&
        messages
          .slice(0, MOST_SHOWN)
          .map((item, index) => <Finding key={index} number={index + 1} decoding={answer} item={item} bdk={bdk} />)}
    </div>
  );
}
