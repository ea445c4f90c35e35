import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { ChartRegion } from '../../firmware/chart.ts';
import { Action, Facts, Toolbar } from '../controls.tsx';
import { useAnswer } from '../hooks.ts';
import type { Session } from '../session.ts';
import { OUTCOME_WORDS } from '../words.ts';
import { Chart } from './state-chart.tsx';

function Countdown({ session: { reader, at } }: { session: Session }): JSX.Element {
  const [, tick] = useState(0);
  const running = reader.timeoutMs !== null && reader.clock === 'real';
  useEffect(() => {
    const timer = running ? setInterval(() => tick(performance.now()), 250) : undefined;
    return () => clearInterval(timer);
  }, [running]);
  if (reader.timeoutMs === null) return <>no limit</>;
  const seconds = Math.max(Math.ceil((reader.timeoutMs - (running ? performance.now() - at : 0)) / 1000), 0);
  return <>{`${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`}</>;
}

export function Machine({ session }: { session: Session }): JSX.Element {
  const { answer: regions = [] } = useAnswer<ChartRegion[]>('machine', undefined, session.instance);
  const { reader } = session;
  const [chosen, choose] = useState<string>();
  // The chart turns to the region that has just moved.
  const before = useRef(reader.state);
  useEffect(() => {
    const moved = Object.keys(reader.state).find((name) => reader.state[name] !== before.current[name]);
    before.current = reader.state;
    if (moved) choose(moved);
  }, [reader.state]);
  const region = regions.find(({ name }) => name === chosen) ?? regions[0];
  const facts = {
    'Keys left': reader.keysLeft.toLocaleString('en'),
    [reader.level === 0 ? 'Last KSN' : 'Next KSN']: reader.ksn ?? 'none',
    'Time left': <Countdown session={session} />,
    'Last event': OUTCOME_WORDS[reader.preCondition],
  };
  return (
    <>
      <Facts kind="facts wrap" facts={Object.entries(facts)} />
      <Toolbar class="regions wrap" label="Charts">
        {regions.map((each) => (
          <Action key={each.name} aria-pressed={each === region} stop={each === region} act={() => choose(each.name)}>
            <span class="hint">{each.description}</span>
            <strong>{each.descriptions[reader.state[each.name] ?? '']}</strong>
          </Action>
        ))}
      </Toolbar>
      {region && <Chart region={region} session={session} />}
    </>
  );
}
