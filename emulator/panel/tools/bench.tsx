import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { INTERFACES } from '../../../protocol/interfaces.ts';
import { FAULT_FIELDS, FAULT_PARAMETERS, FAULT_TYPES, type FaultType } from '../../line/fault-types.ts';
import { Choice } from '../choice.tsx';
import { onValues } from '../hooks.ts';
import type { Session } from '../session.ts';

const STEPS_MS = { '10 s': 10_000, '2 min': 120_000, '1 h': 3_600_000 };
const CHOICES: Record<string, readonly string[]> = {
  field: ['', ...FAULT_FIELDS],
  variant: ['other', 'pin'],
  whole: ['false', 'true'],
};

function Faults({ session: { reader, act } }: { session: Session }): JSX.Element {
  const [type, setType] = useState<FaultType>('flip');
  return (
    <>
      <form class="row" onSubmit={onValues((values) => act('faults', values))}>
        <Choice
          label="Fault"
          name="type"
          options={FAULT_TYPES}
          value={type}
          onChoose={(chosen) => setType(chosen as FaultType)}
        />
        {[...FAULT_PARAMETERS[type], 'command', 'probability', 'count'].map((name) =>
          CHOICES[name] ? (
            <Choice key={name} label={name} name={name} options={CHOICES[name]} />
          ) : (
            <label key={name}>
              {name}
              <input
                class="short"
                name={name}
                defaultValue={name === 'count' ? '1' : ''}
                maxLength={64}
                autocomplete="off"
              />
            </label>
          ),
        )}
        <button type="submit">Add fault</button>
      </form>
      <div class="row">
        <p class="hint grow">
          Waiting to fire: {reader.faults.map((fault) => `${fault.type} ×${fault.count ?? '∞'}`).join(', ') || 'none'}
        </p>
        <button type="button" onClick={() => act('faults', undefined, 'DELETE')}>
          Clear faults
        </button>
      </div>
    </>
  );
}

/** What a person's hands do: faults, power, time, and another reader. */
export function Bench({ session }: { session: Session }): JSX.Element {
  const { reader, act, open } = session;
  return (
    <>
      <Faults session={session} />
      <h3>Power and time</h3>
      <div class="row">
        <button type="button" onClick={() => act('power-cycle')}>
          Cycle the power
        </button>
        <button type="button" onClick={() => act(reader.plugged ? 'unplug' : 'plug-in')}>
          {reader.plugged ? 'Unplug' : 'Plug in'}
        </button>
        <button
          type="button"
          aria-pressed={reader.capsLock}
          onClick={() => act('locks', { capsLock: !reader.capsLock })}
        >
          Caps Lock
        </button>
        {Object.entries(STEPS_MS).map(([name, advanceMs]) => (
          <button
            key={name}
            type="button"
            disabled={reader.clock !== 'manual'}
            onClick={() => act('clock', { advanceMs })}
          >
            Wait {name}
          </button>
        ))}
      </div>
      {reader.clock !== 'manual' && <p class="hint">To move time, start a fresh reader with the manual clock.</p>}
      <h3>A fresh reader</h3>
      <form class="row" onSubmit={onValues((values) => open('readers', { ...values, tcp: 0 }))}>
        <Choice label="Interface" name="interface" options={INTERFACES} />
        <Choice label="Level" name="level" options={['1', '2', '3', '4', '0']} />
        <Choice label="Format" name="format" options={['original', 'enhanced']} />
        <Choice label="Clock" name="clock" options={['manual', 'real']} />
        <button type="submit">Start reader</button>
      </form>
    </>
  );
}
