import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Firmware } from '../../../protocol/firmware-versions.ts';
import type { SettingsAnswer } from '../../control/answers.ts';
import { api } from '../api.ts';
import { optionsOf, TextField, Toggle } from '../controls.tsx';
import { useFresh } from '../hooks.ts';
import type { Session } from '../session.ts';
import { CHOICE_WORDS } from '../words.ts';
import { whySettingIdles } from './no-effect.ts';

/** It shows what the reader holds: a value that was refused, or accepted and not kept, does not stay in it. */
function Control({ setting, session }: { setting: SettingsAnswer[number]; session: Session }): JSX.Element {
  const { name, value, choices, range } = setting;
  const box = useRef<HTMLInputElement & HTMLSelectElement>(null);
  const show = (text: string): void => void Object.assign(box.current ?? {}, { value: text });
  useLayoutEffect(() => show(value), [value]);
  const onChange = async (): Promise<void> => {
    const sent = box.current?.value;
    await session.act('settings', { [name]: sent });
    const held = await api<SettingsAnswer>('GET', `readers/${session.reader.id}/settings`).catch(() => []);
    if (box.current?.value === sent) show(withFormula(held).find((each) => each.name === name)?.value ?? value);
  };
  const shared = { id: `setting-${name}`, ref: box, onChange };
  if (!choices) return <input {...shared} class="mono" placeholder={range} title={range} maxLength={1024} />;
  return <select {...shared}>{optionsOf(choices, CHOICE_WORDS[name])}</select>;
}

function Row({ setting, session }: { setting: SettingsAnswer[number]; session: Session }): JSX.Element {
  const { id, name, about, value, default: usual } = setting;
  const [title, ...more] = about.split(/(?<=\.) /);
  return (
    <div class={value === usual ? '' : 'changed'}>
      <label for={`setting-${name}`}>
        <strong>{title?.replace(/\.$/, '')}</strong>{' '}
        {value !== usual && <b>Changed. A new reader has: {CHOICE_WORDS[name]?.[usual] ?? (usual || 'none')}. </b>}
        {more.join(' ')} ({name}, hex {id})
        <span class="why">{whySettingIdles(name, session.reader, session.pos.firmware as Firmware)}</span>
      </label>
      <Control setting={setting} session={session} />
    </div>
  );
}

/** Adds a row for the data editing formula in words. */
function withFormula(settings: SettingsAnswer): SettingsAnswer {
  const value = settings.find(({ formula }) => formula !== undefined)?.formula ?? 'none';
  const about = 'Data editing formula. For example, bank: track2.expiry Enter track2.account Enter';
  const row = { name: 'formula', id: 'FA to FC', about, value, default: 'none', range: 'none', choices: null };
  return settings.length > 0 ? [...settings, row] : [];
}

/** A row for each row of the settings table. A change is sent to the reader as a `53` command. */
export function Settings({ session }: { session: Session }): JSX.Element {
  const [filter, setFilter] = useState('');
  const [changedOnly, setChangedOnly] = useState(false);
  const settings = withFormula(useFresh<SettingsAnswer>(session, 'settings') ?? []);
  const matching = settings
    .filter((setting) => !changedOnly || setting.value !== setting.default)
    .filter(({ id, name, about }) => `${id} ${name} ${about}`.toLowerCase().includes(filter.trim().toLowerCase()));
  return (
    <>
      <div class="row">
        <TextField label="Find a setting" type="search" value={filter} onEdit={setFilter} />
        <Toggle label="Only those that were changed" on={changedOnly} set={setChangedOnly} />
      </div>
      {matching.length === 0 && settings.length > 0 && <p class="hint">No setting matches.</p>}
      <div class="settings">
        {matching.map((setting) => (
          <Row key={setting.name} setting={setting} session={session} />
        ))}
      </div>
    </>
  );
}
