import { expect, it } from 'vitest';
import { loadLesson, shipped } from '../../emulator/files/scenario-files.ts';
import { optionsFor } from '../../emulator/scenario/run.ts';
import { Lesson } from '../../emulator/training/lesson.ts';
import { PracticePos } from '../../emulator/training/practice-pos.ts';
import { newReader, OTHER_BDK } from '../support.ts';

function begin(name) {
  const scenario = loadLesson(name);
  const pos = new PracticePos(newReader(optionsFor(scenario)));
  const lesson = new Lesson(scenario, pos);
  const turn = async (number) => {
    const { narration, failure, of } = await lesson.turnPage(number);
    const { received, outcome } = pos.sales.at(-1) ?? {};
    return { narration, failure, of, received, outcome, status: pos.reader.status() };
  };
  return { pos, turn };
}

it.each([...shipped('lessons').keys()])('shows %s alike forwards, backwards and after meddling', async (name) => {
  const plain = begin(name);
  const pages = [await plain.turn()];
  while (pages.length < pages[0].of) pages.push(await plain.turn());
  expect(pages.map(({ failure }) => failure)).toEqual(pages.map(() => null));

  const { pos, turn } = begin(name);
  const numbers = pages.map((_, index) => index + 1);
  for (const number of [...numbers, ...numbers.toReversed().slice(1), pages.length]) {
    expect(await turn(number), `page ${number}`).toEqual(pages[number - 1]);
    pos.reader.swipe('amex');
    pos.setUp({ layout: 'fr', bdk: OTHER_BDK });
    pos.reader.unplug();
  }
});

it("keeps the trainee's own sale when the same page is asked for again", async () => {
  const { pos, turn } = begin('payment');
  await turn(2);
  pos.reader.swipe('amex');
  expect((await turn(2)).outcome.gateway.account.number).toBe('378282246310005');
});
