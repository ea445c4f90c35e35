// The trainer: the panel, with the emulator's routes answering inside the page.
import './globals.ts';
import { SecureMagError } from '../../../protocol/errors.ts';
import { findWord } from '../../../protocol/spelling.ts';
import { quote } from '../../../protocol/text.ts';
import { createApp } from '../../control/app.ts';
import { Fleet } from '../../control/fleet.ts';
import { posOf } from '../../control/routes/practice.ts';
import type { Services } from '../../control/routing.ts';
import { EmulatedReader } from '../../reader/reader.ts';
import type { Course } from '../../training/course.ts';
import { answerInPage } from '../api.ts';
import { showPanel } from '../app.tsx';
import { replay, seed } from './replay.ts';

function shelf(noun: string, entries: Course['lessons']): Services['lessons'] {
  const scenarios = new Map(entries);
  const names = (): string[] => [...scenarios.keys()];
  return {
    names,
    load(name) {
      const scenario = scenarios.get(name) ?? scenarios.get(findWord(name, names()) ?? '');
      if (scenario) return scenario;
      throw new SecureMagError('NOT_FOUND', `There is no ${noun} ${quote(name)}`, 'Choose one from the list.');
    },
  };
}

const course: Course = JSON.parse(document.getElementById('course')?.textContent ?? '');
const fleet = new Fleet({
  createReader: (options) => new EmulatedReader({ seed, ...options }),
  openPorts: async (served) => void posOf(served),
});
const app = createApp({
  fleet,
  version: course.version,
  lessons: shelf('lesson', course.lessons),
  drills: shelf('drill', course.drills),
  ptyPath: () => undefined,
});

// Nothing is sent anywhere.
const answer = async (path: string, init: RequestInit): Promise<Response> => app.request(path, init);

void fleet.create({ level: 3 }, {}, 'default').then(async () => {
  answerInPage(await replay(answer, fleet));
  showPanel();
});
