import { expect, it } from 'vitest';
import { Stroke } from '../../emulator/panel/device/stroke.ts';

it.each([
  ['through', [-1, 0, 1], [{ direction: 'forward', speed: 33.8, partial: false }]],
  ['back, in one jump', [2, -2], [{ direction: 'reverse', speed: 135, partial: false }]],
  ['there and back', [-1, 1, -1], [{ direction: 'forward' }, { direction: 'reverse' }]],
  ['halfway', [-1, 0], [{ direction: 'forward', partial: true }]],
  ['in and out again', [1, 0, 1], [{ direction: 'reverse', partial: true }]],
  ['only to the edge', [-1, -0.4, -1], []],
  ['from the middle', [0, 1], []],
])('a card dragged %s', (_, places, motions) => {
  const stroke = new Stroke();
  expect(
    [...places.map((x, index) => stroke.move({ x, ms: 100 * index })), stroke.end()].filter(Boolean),
  ).toMatchObject(motions);
});
