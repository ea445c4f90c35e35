import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { PosAnswer } from '../control/routes/practice.ts';
import { Action, Toolbar } from './controls.tsx';
import { Device } from './device/device.tsx';
import { useAnswer } from './hooks.ts';
import { Payment } from './payment/payment.tsx';
import type { Session } from './session.ts';
import { Bench } from './tools/bench.tsx';
import { Commands } from './tools/commands.tsx';
import { Keys } from './tools/keys.tsx';
import { Machine } from './tools/machine.tsx';
import { Settings } from './tools/settings.tsx';
import { Wire } from './wire/wire.tsx';

const TABS = ['State', 'Settings', 'Cable and power', 'Commands', 'Keys'] as const;

/** On a wide screen, a part that starts in the upper half is left where it is. */
function bringIntoView(name: string): void {
  const part = document.querySelector(`[data-part="${name}"]`);
  const { top = 0 } = part?.getBoundingClientRect() ?? {};
  const covered = document.querySelector('.guide')?.getBoundingClientRect().bottom ?? 0;
  if (innerWidth <= 900 || top < covered || top > innerHeight / 2) part?.scrollIntoView();
}

export function Workbench({ session }: { session: Session }): JSX.Element {
  const { events, reader, pos, scope, entry, page } = session;
  const [tab, setTab] = useState<(typeof TABS)[number]>('State');
  const [picked, setPicked] = useState<{ scope: string; id: number }>();
  const traffic = events.filter(({ bytes }) => bytes);
  const held = picked?.scope === scope ? traffic.find(({ id }) => id === picked.id) : undefined;
  // A POS that polls does not take the place of the last swipe.
  const shown = held ?? traffic.findLast(({ times }) => !times) ?? traffic.at(-1);
  const path = held && `readers/${reader.id}/practice-pos?event=${held.id}`;
  const { answer: earlier } = useAnswer<PosAnswer>(path, undefined, pos.version);
  const { sale } = (held && earlier) ?? pos;
  const caughtUp = page !== undefined && page.version <= pos.version;
  useEffect(() => {
    if (!page || !caughtUp) return undefined;
    setPicked(undefined);
    const named = TABS.find((name) => name.toLowerCase() === page.show);
    if (named) setTab(named);
    // The page goes on growing as the boxes get their new contents. The part is kept in view until the trainee acts.
    const sizes = new ResizeObserver(() => bringIntoView(named ? 'tools' : page.show));
    sizes.observe(document.body);
    for (const type of ['pointerdown', 'wheel', 'keydown', 'input'])
      addEventListener(type, () => sizes.disconnect(), { once: true });
    return () => sizes.disconnect();
  }, [page, caughtUp, scope]);

  const panels: Record<typeof tab, JSX.Element> = {
    State: <Machine session={session} />,
    Settings: <Settings key={scope} session={session} />,
    'Cable and power': <Bench session={session} />,
    Commands: <Commands key={scope} session={session} />,
    Keys: <Keys key={`${scope} ${pos.lastBeforeReset}`} session={session} sale={sale} />,
  };
  const pick = (id?: number): void => setPicked(id === undefined ? undefined : { scope, id });
  const itsSale = shown && sale && shown.id > sale.after ? sale : null;
  const wire = <Wire key="wire" session={session} shown={shown} sale={itsSale} following={!held} onPick={pick} />;
  const tools = (
    <section key="tools" class="box" aria-label="Inside the reader" data-part="tools">
      <Toolbar class="tabs title wrap" role="tablist">
        {TABS.map((name) => {
          const state = { 'aria-selected': name === tab, stop: name === tab };
          return <Action key={name} role="tab" name={name} {...state} act={() => setTab(name)} />;
        })}
      </Toolbar>
      <div class="pad" role="tabpanel" aria-label={tab}>
        {panels[tab]}
      </div>
    </section>
  );
  return (
    <div class="column workbench">
      <Device session={session} onSwipe={pick} />
      <div class="column">
        <Payment session={session} sale={sale} />
        {entry?.kind === 'drill' ? [tools, wire] : [wire, tools]}
      </div>
    </div>
  );
}
