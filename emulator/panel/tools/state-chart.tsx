import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import type { ChartRegion, ChartTransition } from '../../firmware/chart.ts';
import { isNarrow, useFresh } from '../hooks.ts';
import type { Session } from '../session.ts';
import { ANY, type Arrow, type Box, LINE_HEIGHT, type Line, layOut, type Point } from './chart-layout.ts';

/** Rounds each corner, from the middle of one stretch to the middle of the next. */
function curve(points: Point[]): string {
  const at = ({ x, y }: Point): string => `${x} ${y}`;
  const stretches = points.map((point, index) => {
    const next = points[index + 1];
    if (index === 0) return `M${at(point)}`;
    if (!next) return `L${at(point)}`;
    return `Q${at(point)} ${at({ x: (point.x + next.x) / 2, y: (point.y + next.y) / 2 })}`;
  });
  return stretches.join('');
}

function Label({ box, mark }: { box: Box & { lines: Line[] }; mark: string | undefined }): JSX.Element {
  const { x, y, width, height, lines } = box;
  const top = y + 4 - ((lines.length - 1) / 2) * LINE_HEIGHT;
  const classOf = (description?: string): string => (description ? (description === mark ? 'marked' : '') : 'name');
  return (
    <>
      <rect x={x - width / 2} y={y - height / 2} width={width} height={height} rx="8" />
      {lines.map(({ text, description }, index) => (
        <text key={index} class={classOf(description)} x={x} y={top + index * LINE_HEIGHT}>
          {`${text} `}
        </text>
      ))}
    </>
  );
}

export function Chart({ region, session }: { region: ChartRegion; session: Session }): JSX.Element {
  const active = session.reader.state[region.name];
  const taken = useFresh<Record<string, ChartTransition>>(session, 'transitions')?.[region.name];
  const upright = isNarrow();
  const { width, height, states, arrows } = useMemo(() => layOut(region, upright), [region, upright]);
  const isTaken = ({ from, to, lines }: Arrow): boolean =>
    to === taken?.to &&
    [ANY, taken.from].includes(from) &&
    lines.some((line) => line.description === taken.description);
  const stayed = taken !== undefined && taken.from === taken.to;
  const lastStep = stayed ? 'Its last step left it there:' : 'The thick arrow is its last step:';
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it
    <figure class="chart" tabIndex={0} aria-label={`Chart: ${region.description}`}>
      <svg
        viewBox={`0 0 ${width} ${height}`}
        style={{ minWidth: `${width * 0.7}px`, maxWidth: `${width / 13}rem` }}
        role="img"
        aria-label={`${region.description}: ${region.descriptions[active ?? '']}`}
      >
        {arrows.map((arrow, index) => (
          <g key={index} class={isTaken(arrow) ? 'cause taken' : 'cause'}>
            <marker id={`tip-${index}`} orient="auto" markerUnits="userSpaceOnUse" overflow="visible">
              <path d="M1 0-10 5v-10z" />
            </marker>
            <path d={curve(arrow.points)} fill="none" stroke="currentColor" marker-end={`url(#tip-${index})`} />
            <Label box={arrow} mark={isTaken(arrow) ? taken?.description : undefined} />
          </g>
        ))}
        {states.map((state) => (
          <g key={state.name} class={`node ${state.name === active ? 'lit' : state.name === ANY ? 'any' : ''}`}>
            <Label box={state} mark={stayed && taken.to === state.name ? taken.description : undefined} />
          </g>
        ))}
      </svg>
      <figcaption class="hint">
        The filled box is where the reader is now. {taken && lastStep}{' '}
        <strong>{taken && `${taken.description}.`}</strong>
      </figcaption>
    </figure>
  );
}
