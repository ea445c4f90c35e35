import { graphlib, layout } from '@dagrejs/dagre';
import type { ChartRegion, ChartTransition } from '../../firmware/chart.ts';

export const LINE_HEIGHT = 15;
/** Stands for every state of a region at once. */
export const ANY = '*';
const SPACING = { nodesep: 20, ranksep: 34, edgesep: 14, marginx: 6, marginy: 6 };
const LETTER_WIDTH = 7.4;
/** A chart that is wider than this is too small to read once it is fitted to the page. */
const WIDEST = 1150;

export interface Point {
  x: number;
  y: number;
}

/** Placed by its middle. */
export interface Box extends Point {
  width: number;
  height: number;
}

/** A line of text. Where it tells of a transition, it has that one's whole description. */
export interface Line {
  text: string;
  description?: string;
}

/** All the ways from one state to another share an arrow. */
export interface Arrow extends Box {
  from: string;
  to: string;
  points: Point[];
  lines: Line[];
}

interface Drawing {
  width: number;
  height: number;
  /** What can happen without leaving a state is listed in its box. */
  states: (Box & { name: string; lines: Line[] })[];
  arrows: Arrow[];
}

function wrap(text: string, letters: number): string[] {
  return text.match(new RegExp(`\\S.{0,${letters - 1}}(?=\\s|$)|\\S+`, 'g')) ?? [];
}

function sizeOf(lines: Line[], margin: number): { width: number; height: number } {
  const longest = Math.max(...lines.map(({ text }) => text.length));
  return { width: longest * LETTER_WIDTH + 2 * margin, height: lines.length * LINE_HEIGHT + 2 * margin };
}

/** A transition that every other state has is drawn once. */
function withCommonOnesMerged({ states, transitions }: ChartRegion): ChartTransition[] {
  const alike = (one: ChartTransition): ChartTransition[] =>
    transitions.filter(({ from, to, description }) => from !== to && to === one.to && description === one.description);
  return transitions.map((each) =>
    states.length > 3 && new Set(alike(each).map(({ from }) => from)).size === states.length - 1
      ? { ...each, from: ANY }
      : each,
  );
}

function drawn(region: ChartRegion, rankdir: 'LR' | 'TB', letters: number): Drawing {
  const graph = new graphlib.Graph().setGraph({ rankdir, ...SPACING });
  const transitions = withCommonOnesMerged(region);
  const ways = (from: string, to: string): string[] => [
    ...new Set(transitions.filter((each) => each.from === from && each.to === to).map((each) => each.description)),
  ];
  const linesOf = (descriptions: string[], mark: string, width: number): Line[] =>
    descriptions.flatMap((description) => wrap(mark + description, width).map((text) => ({ text, description })));

  for (const name of [...region.states, ...(transitions.some(({ from }) => from === ANY) ? [ANY] : [])]) {
    const title = wrap(region.descriptions[name] ?? 'From any other state', letters + 2).map((text) => ({ text }));
    const lines = [...title, ...linesOf(ways(name, name), '↻ ', letters + 6)];
    graph.setNode(name, { name, lines, ...sizeOf(lines, 9) });
  }
  for (const { from, to } of transitions.filter((each) => each.from !== each.to)) {
    const all = ways(from, to);
    const lines = all.length > 1 ? linesOf(all, '• ', letters + 9) : linesOf(all, '', letters);
    // The usual way through a region is kept straight.
    const weight = region.states.indexOf(to) === region.states.indexOf(from) + 1 ? 8 : 1;
    graph.setEdge(from, to, { weight, from, to, lines, labelpos: 'c', ...sizeOf(lines, 2) });
  }
  layout(graph);
  const { width = 0, height = 0 } = graph.graph();
  return {
    width,
    height,
    states: graph.nodes().map((name: string) => graph.node(name)),
    arrows: graph.edges().map((edge: { v: string; w: string }) => graph.edge(edge)),
  };
}

export function layOut(region: ChartRegion, narrow: boolean): Drawing {
  if (narrow) return drawn(region, 'TB', 11);
  const across = drawn(region, 'LR', 13);
  return across.width <= WIDEST ? across : drawn(region, 'TB', 30);
}
