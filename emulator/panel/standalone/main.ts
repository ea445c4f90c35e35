// The trainer: the panel, with the emulator's routes answering inside the page.
import './globals.ts';
import { createApi } from '../../control/app.ts';
import { Fleet } from '../../control/fleet.ts';
import { posOf } from '../../control/routes/practice.ts';
import { EmulatedReader } from '../../reader/reader.ts';
import type { Course } from '../../training/course.ts';
import { showPanel } from '../app.tsx';
import { replay, seed } from './replay.ts';

const course: Course = JSON.parse(document.getElementById('course')?.textContent ?? '');
const fleet = new Fleet({
  createReader: (options) => new EmulatedReader({ seed, ...options }),
  openPorts: async (served) => void posOf(served),
});
const { app } = createApi({ fleet, shelf: (kind) => course[kind] });

void fleet.create({ level: 3 }, {}, 'default').then(async () => {
  // The panel's requests go to the routes, and nothing is sent anywhere.
  Object.assign(globalThis, { fetch: await replay(app.request, fleet) });
  showPanel();
});
