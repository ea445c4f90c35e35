import { readFileSync, rmSync, statSync } from 'node:fs';
import { basename, extname, resolve } from 'node:path';
import type { Command } from '@commander-js/extra-typings';
import { misuse, SecureMagError } from '../../protocol/errors.ts';
import { TEST_BDK } from '../../protocol/security/test-keys.ts';
import { plural, visible } from '../../protocol/text.ts';
import { countSteps, type Scenario } from '../files/formats/scenario.ts';
import { tooLarge } from '../files/formats/text.ts';
import { packageFile, packageVersion } from '../files/package-files.ts';
import { writeResult } from '../files/result-file.ts';
import { findScenarios, loadScenario, shipped } from '../files/scenario-files.ts';
import { describeFailure } from '../scenario/report.ts';
import { runEmulated } from '../scenario/run.ts';
import { type Course, drillLinks, linkName } from '../training/course.ts';
import { checkDrill, Drill } from '../training/drill.ts';
import { onFailure } from './failure.ts';
import { note, print, table } from './terminal.ts';

const COURSE_LIMIT_BYTES = 4 * 1024 * 1024;
/** A page plays its steps on the browser's one thread. */
const MOST_STEPS = 10_000;
const COURSE_TAG = '<script type="application/json" id="course">';

/** Gives its place on its shelf. The page is handed out, so it gets no path of this machine. */
function add(course: Course, scenario: Scenario): number {
  const shelf = scenario.drill ? course.drills : course.lessons;
  // The number at the start of a file's name only gives its place.
  const stem = basename(scenario.file, extname(scenario.file)).replace(/^\d+-/, '');
  const taken = shelf.map(([name]) => name);
  return shelf.push([linkName(stem, taken), { ...scenario, file: basename(scenario.file) }]) - 1;
}

/** Refuses what the page cannot play, and warns of what a trainee would trip over. */
async function vet(scenario: Scenario): Promise<void> {
  if (countSteps(scenario.steps) > MOST_STEPS)
    throw new SecureMagError('TOO_LARGE', `${scenario.file} has over ${MOST_STEPS} steps`, 'Repeat less.');
  const warn = (text: string): void => note(`Warning: ${visible(scenario.file)} ${text}`);
  if (scenario.drill) checkDrill(scenario);
  const solved = scenario.drill && (await Drill.rehearse(scenario, true));
  const broken = solved && (await Drill.rehearse(scenario, false));
  if (broken && !broken.failure && solved.sales.every((approved, index) => broken.sales[index] || !approved))
    warn('passes its check with nothing fixed. Give the check an expect that fails until the answer is played.');
  if (solved && !solved.failure && !solved.sales.includes(true))
    warn('has no approved sale in its check, even after the answer. Trainees will pass it beside a failed sale.');
  const failure = solved ? solved.failure : (await runEmulated(scenario)).failures[0];
  if (failure) warn(`does not go as it expects.\n${describeFailure(failure)}`);
  const keys = [...JSON.stringify(scenario).matchAll(/"(?:bdk|ipek)":"(\w+)"/g)];
  if (keys.some(([, key]) => key?.toUpperCase() !== TEST_BDK))
    warn('holds a key, which anyone who has the page can read. Use test keys only.');
}

async function writeTrainer(targets: string[], { out }: { out: string }): Promise<void> {
  const course: Course = { lessons: [], drills: [] };
  for (const file of [...shipped('lessons').values(), ...shipped('drills').values()]) add(course, loadScenario(file));
  const own = targets.flatMap(findScenarios);
  if (/\.(ya?ml|json)$/i.test(out) || own.some(({ file }) => resolve(file) === resolve(out)))
    misuse(`--out names ${out}, which is a scenario's name`, 'End it in .html.');
  const added = own.map((scenario) => ({ ...scenario, place: add(course, scenario) }));
  const links = added.map(({ name, drill, place }) => [
    drill ? `#drill=${drillLinks(course.drills)[place]}` : `#lesson=${course.lessons[place]?.[0]}`,
    visible(name),
  ]);
  // With no "<" left in it, no text can end the element that it stands in.
  // The version traces a page that was passed around to its release.
  const json = JSON.stringify({ version: packageVersion(), ...course }).replaceAll('<', '\\u003c');
  if (Buffer.byteLength(json) > COURSE_LIMIT_BYTES) throw tooLarge('The set of scenarios', COURSE_LIMIT_BYTES);
  for (const scenario of own) await vet(scenario);

  const page = readFileSync(packageFile('dist', 'trainer.html'), 'utf8').replace(COURSE_TAG, () => COURSE_TAG + json);
  writeResult(out, page);
  const contents = `${plural(course.lessons.length, 'lesson')} and ${plural(course.drills.length, 'drill')}`;
  print(`Wrote ${visible(out)}, with ${contents}. Open it in a browser.`);
  if (links.length > 0) print(`To link to one of yours, end the page's address with:\n${table(links)}`);
}

/** An earlier run's page must not be handed out as this one's. Any other file stays. */
function removePage(path: string): void {
  const file = statSync(path, { throwIfNoEntry: false });
  if (file?.isFile() && file.size < 2 * COURSE_LIMIT_BYTES && readFileSync(path).includes(COURSE_TAG)) rmSync(path);
}

export function define(command: Command): void {
  command
    .description('write the panel as one HTML file that needs no server')
    .argument('[scenarios...]', 'your own lessons and drills to add: files or folders')
    .requiredOption('--out <file>', 'the HTML file to write', (path) => {
      onFailure(() => removePage(path));
      return path;
    })
    .action(writeTrainer);
}
