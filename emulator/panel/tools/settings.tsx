import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { SettingsAnswer } from '../../control/answers.ts';
import { useAnswer } from '../hooks.ts';
import type { Session } from '../session.ts';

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
        maxLength={80}
      />
    );
  return (
    <select {...shared} value={value}>
      {choices.map((choice) => (
        <option key={choice}>{choice}</option>
      ))}
    </select>
  );
}

/** A row for each row of the settings table. A change is sent to the reader as a `53` command. */
export function Settings({ session: { reader, events, act } }: { session: Session }): JSX.Element {
  const [filter, setFilter] = useState('');
  const lastCommand = events.findLast(({ type }) => type === 'command')?.id;
  const { answer: settings = [] } = useAnswer<SettingsAnswer>(`readers/${reader.id}/settings`, undefined, lastCommand);
  const matching = settings.filter(({ id, name, about }) =>
    `${id} ${name} ${about}`.toLowerCase().includes(filter.toLowerCase()),
  );
  return (
    <>
      <label>
        Find a setting by name or function ID
        <input type="search" value={filter} onInput={({ currentTarget }) => setFilter(currentTarget.value)} />
      </label>
      <div class="settings">
        {matching.map((setting) => (
          <div key={setting.name} class={setting.value === setting.default ? '' : 'changed'}>
            <code>{setting.id}</code>
            <label for={`setting-${setting.name}`}>
              <strong>{setting.name}</strong> {setting.about}
            </label>
            <Control setting={setting} onSet={(value) => act('settings', { [setting.name]: value })} />
          </div>
        ))}
      </div>
    </>
  );
}
