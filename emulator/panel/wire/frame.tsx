import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { visible } from '../../../protocol/text.ts';
import type { DecodedItem, DecodingAnswer } from '../../control/routes/decode.ts';
import { Action, Toolbar, tint } from '../controls.tsx';
import { isNarrow } from '../hooks.ts';
import { FIELD_WORDS } from '../words.ts';

type Field = DecodedItem['fields'][number];

const MOST_FIELDS = 400;
const MOST_BYTES = 240;
/** On a phone, a whole frame fits the screen only if each field shows its start until it is chosen. */
const FIRST_BYTES = 14;
const MOST_KEYS = 700;

function pairs(hex: string): string[] {
  return hex.match(/../g) ?? [];
}

function Bytes({ field, of, chosen }: { field: Field; of: DecodingAnswer; chosen: boolean }): JSX.Element {
  const bytes = pairs(of.content.slice(2 * field.start, 2 * field.end));
  const typed = of.typed !== null;
  const most = isNarrow() && !chosen && field.role !== 'clear' ? FIRST_BYTES : MOST_BYTES;
  if (field.name === 'padding') return <span class="cells mono wrap">00 × {bytes.length}</span>;
  const readable = field.role === 'masked' || (field.role === 'clear' && field.name !== 'value');
  const cells = bytes.slice(0, most).map((pair, index) => {
    const code = Number.parseInt(pair, 16);
    const character = code >= 0x20 && code < 0x7f ? String.fromCharCode(code) : undefined;
    return (
      <span key={index} class={typed && character ? '' : 'byte'}>
        {typed ? (character ?? pair) : pair}
        {readable && !typed && <b>{character ?? '·'}</b>}
      </span>
    );
  });
  return <span class="cells mono wrap">{bytes.length > most ? [...cells, '…'] : cells}</span>;
}

function Keystrokes({ keys }: { keys: DecodingAnswer['keys'] }): JSX.Element {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it
    <ol class="keystrokes mono" tabIndex={0} aria-label="What each keystroke types">
      {keys.slice(0, MOST_KEYS).map(({ bytes, text }, index) => (
        <li key={index} class="inline">
          <code>{text === '\r' ? 'Enter' : visible(text) || '·'}</code>
          {(bytes.match(/.{2,16}/g) ?? []).map((report) => pairs(report).join(' ')).join('\n')}
        </li>
      ))}
    </ol>
  );
}

function Meaning({ field, command }: { field: Field; command: string | undefined }): JSX.Element {
  const { name, role, meaning, start, end } = field;
  return (
    <>
      <strong class="tag" style={tint(role)}>
        {name}
      </strong>{' '}
      {command && name === 'command' ? command : meaning}
      <span class="hint">{` · offset ${start}, length ${end - start}`}</span>
    </>
  );
}

/** Bytes coloured by field. `command` is the event's own account, since a key in a command is blanked out. */
export function Frame({ decoding, command }: { decoding: DecodingAnswer; command?: string | undefined }): JSX.Element {
  const [pointed, point] = useState<{ of: string; index: number }>();
  const { content, typed, items, keys } = decoding;
  const fields = items.flatMap((item) => item.fields).slice(0, MOST_FIELDS);
  const active = pointed?.of === content ? pointed.index : undefined;
  const field = active === undefined ? undefined : fields[active];
  const invitation = `${typed === null ? 'The bytes are in hex. ' : ''}Choose a field to see what it means.`;
  const button = (each: Field, index: number): JSX.Element => {
    const explain = (): void => point({ of: content, index });
    const handlers = { act: explain, onPointerEnter: explain, onFocus: explain };
    const look = { class: 'field tag', style: tint(each.role), title: each.meaning, 'aria-current': index === active };
    return (
      <Action key={index} {...look} stop={index === (active ?? 0)} {...handlers}>
        <b class="label">{FIELD_WORDS[each.name] ?? each.name}</b>
        <Bytes field={each} of={decoding} chosen={index === active} />
      </Action>
    );
  };
  const reply = <span class="whole hint">The reader's reply</span>;
  return (
    <div class="frame">
      <Toolbar class="bytes wrap" label="Fields">
        {fields.map((each, index) => [each.name === 'status' && reply, button(each, index)])}
      </Toolbar>
      {keys.length > 0 && <Keystrokes keys={keys} />}
      <p class="meaning">{field ? <Meaning field={field} command={command} /> : (command ?? invitation)}</p>
    </div>
  );
}
