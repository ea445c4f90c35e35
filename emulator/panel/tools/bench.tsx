import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { FIRMWARES } from '../../../protocol/firmware-versions.ts';
import { INTERFACES } from '../../../protocol/interfaces.ts';
import { plural } from '../../../protocol/text.ts';
import {
  ENCRYPTION_FAULTS,
  FAULT_FIELDS,
  FAULT_PARAMETERS,
  FAULT_TYPES,
  type FaultType,
  KEYBOARD_FAULTS,
} from '../../faults/fault-types.ts';
import { Action, Choice, TextField } from '../controls.tsx';
import { onValues } from '../hooks.ts';
import type { Session } from '../session.ts';
import { FAULT_WORDS, INTERFACE_WORDS, PARAMETER_WORDS } from '../words.ts';
import { whyFaultIdles } from './no-effect.ts';

const STEPS_MS = { '10 s': 10_000, '2 min': 120_000, '1 h': 3_600_000 };
const NOT_THE_CABLE = /^(nak|reply|ignore|hang|refuse-open|slow-host|lost-.*|no-caps-compensation|wrong-key)$/;
const CHOICES: Record<string, readonly string[]> = {
  field: ['', ...FAULT_FIELDS],
  variant: ['other', 'pin'],
  whole: ['false', 'true'],
  keepChecks: ['false', 'true'],
};
const FILLED_IN: Record<string, string> = { count: '1', 'reply bytes': '16', 'slow-host ms': '10' };

function Faults({ session: { reader, act } }: { session: Session }): JSX.Element {
  const [type, setType] = useState<FaultType>('flip');
  const meetsCommands = ![...KEYBOARD_FAULTS, ...ENCRYPTION_FAULTS, 'refuse-open'].includes(type);
  const names = [...FAULT_PARAMETERS[type], ...(meetsCommands ? ['command'] : []), 'probability', 'count', 'after'];
  const control = (name: string): JSX.Element => {
    const shared = { name, label: PARAMETER_WORDS[name] ?? name };
    if (CHOICES[name]) return <Choice key={name} {...shared} options={CHOICES[name]} />;
    return (
      <TextField key={type + name} {...shared} short defaultValue={FILLED_IN[name] ?? FILLED_IN[`${type} ${name}`]} />
    );
  };
  const listed = reader.faults.map(({ type, count }) => {
    const endless = type === 'hang' ? 'until it is turned off and on' : 'every time';
    return `${FAULT_WORDS[type]} (${count ? plural(count, 'more time') : endless})`;
  });
  return (
    <>
      <form class="row" onSubmit={onValues((values) => act('faults', values))}>
        <Choice label="Fault" name="type" options={FAULT_TYPES} words={FAULT_WORDS} value={type} onChoose={setType} />
        {names.map(control)}
        <button type="submit">Add fault</button>
      </form>
      <p class="why" role="status">
        {whyFaultIdles(type, reader)}
      </p>
      <div class="row">
        <p class="hint grow">Faults now set: {listed.join(', ') || 'none'}</p>
        <Action name="Clear faults" act={() => act('faults', undefined, 'DELETE')} />
      </div>
    </>
  );
}

/** What a person's hands do. In a drill, the list of faults would give the answer away. */
export function Bench({ session }: { session: Session }): JSX.Element {
  const { reader, entry, act, open } = session;
  const manual = reader.clock === 'manual';
  const replaceCable = async (): Promise<void> => {
    const others = reader.faults.filter(({ type }) => NOT_THE_CABLE.test(type));
    await act('unplug');
    await act('faults', undefined, 'DELETE');
    await act('faults', others);
    await act('plug-in');
  };
  return (
    <>
      <div class="row">
        <Action name="Turn off and on" act={() => act('power-cycle')} />
        <Action name={reader.plugged ? 'Unplug' : 'Plug in'} act={() => act(reader.plugged ? 'unplug' : 'plug-in')} />
        <Action name="Replace the cable" act={replaceCable} />
        {Object.entries(STEPS_MS).map(([name, advanceMs]) => (
          <Action key={name} name={`Wait ${name}`} act={manual && (() => act('clock', { advanceMs }))} />
        ))}
        {!entry && <Action name="Reset the reader" act={() => act('reset')} />}
      </div>
      {manual && <p class="hint">This reader's time stands still, and moves only when you wait.</p>}
      {!manual && <p class="why">To move time, start a fresh reader with the manual clock.</p>}
      {entry?.kind !== 'drill' && (
        <>
          <h3>Make something go wrong</h3>
          <Faults session={session} />
          <h3>A fresh reader</h3>
          <form class="row" onSubmit={onValues((values) => open('readers', { ...values, tcp: 0 }))}>
            <Choice label="Interface" name="interface" options={INTERFACES} words={INTERFACE_WORDS} />
            <Choice label="Level" name="level" options={['1', '2', '3', '4', '0']} />
            <Choice label="Format" name="format" options={['original', 'enhanced']} />
            <Choice label="Firmware" name="firmware" options={FIRMWARES} />
            <Choice label="AES flag" name="aesFlag" options={['off', 'on']} />
            <Choice label="Clock" name="clock" options={['real', 'manual']} />
            <button type="submit">Start reader</button>
          </form>
        </>
      )}
    </>
  );
}
