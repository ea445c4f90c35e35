import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { SettingsAnswer } from '../../control/answers.ts';
import { useSettings } from '../hooks.ts';
import type { Session } from '../session.ts';
import { CHOICE_WORDS } from '../words.ts';

function Control({
  setting: { name, value, choices, range },
  onSet,
}: {
  setting: SettingsAnswer[number];
  onSet(value: string): void;
}): JSX.Element {
  const shared = {
    id: `setting-${name}`,
    onChange: (event: Event) => onSet((event.currentTarget as HTMLInputElement).value),
  };
  if (!choices)
    return (
      <input
        {...shared}
        key={value}
        class="mono"
        defaultValue={value}
        placeholder={range}
        title={range}
        maxLength={1024}
      />
    );
  return (
    <select {...shared} value={value}>
      {choices.map((choice) => (
        <option key={choice} value={choice}>
          {CHOICE_WORDS[name]?.[choice] ?? choice}
        </option>
      ))}
    </select>
  );
}

function Caption({ setting }: { setting: SettingsAnswer[number] }): JSX.Element {
  const { id, name, about, value, default: usual } = setting;
  const [title, ...more] = about.split(/(?<=\.) /);
  return (
    <>
      <strong>{title?.replace(/\.$/, '')}</strong>{' '}
      {value !== usual && <b>Changed. A new reader has: {CHOICE_WORDS[name]?.[usual] ?? (usual || 'none')}. </b>}
      {more.join(' ')} ({name}, hex {id})
    </>
  );
}

/** Adds a row for the data editing formula in words, where the reader has the settings that hold it. */
function withFormula(settings: SettingsAnswer): SettingsAnswer {
  const value = settings.find(({ formula }) => formula !== undefined)?.formula;
  if (value === undefined) return settings;
  const about = 'Data editing formula. For example, bank: track2.expiry Enter track2.account Enter';
  return [
    ...settings,
    { name: 'formula', id: 'FA to FC', about, value, default: 'none', range: 'none', choices: null },
  ];
}

/** A row for each row of the settings table. A change is sent to the reader as a `53` command. */
export function Settings({ session }: { session: Session }): JSX.Element {
  const [filter, setFilter] = useState('');
  const [changedOnly, setChangedOnly] = useState(false);
  const settings = withFormula(useSettings(session));
  const matching = settings
    .filter((setting) => !changedOnly || setting.value !== setting.default)
    .filter(({ id, name, about }) => `${id} ${name} ${about}`.toLowerCase().includes(filter.trim().toLowerCase()));
  return (
    <>
      <div class="row">
        <label class="grow">
          Find a setting
          <input type="search" value={filter} onInput={({ currentTarget }) => setFilter(currentTarget.value)} />
        </label>
        <label class="inline tall">
          <input type="checkbox" checked={changedOnly} onChange={() => setChangedOnly(!changedOnly)} /> Only those that
          were changed
        </label>
      </div>
      {matching.length === 0 && settings.length > 0 && <p class="hint">No setting matches.</p>}
      <div class="settings">
        {matching.map((setting) => (
          <div key={setting.name} class={setting.value === setting.default ? '' : 'changed'}>
            <label for={`setting-${setting.name}`}>
              <Caption setting={setting} />
            </label>
            <Control setting={setting} onSet={(value) => session.act('settings', { [setting.name]: value })} />
          </div>
        ))}
      </div>
    </>
  );
}
