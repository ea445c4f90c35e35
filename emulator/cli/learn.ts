import type { Command } from '@commander-js/extra-typings';
import type { ParseOptions } from '../../protocol/parse/options.ts';
import { parseWire } from '../../protocol/parse/stream.ts';
import { visible } from '../../protocol/text.ts';
import { createReader } from '../files/create-reader.ts';
import { loadLesson, shipped } from '../files/scenario-files.ts';
import type { ReaderEvent } from '../reader/events.ts';
import { partsOf } from '../reader/parts.ts';
import type { Reader } from '../reader/types.ts';
import { describeFailure } from '../scenario/report.ts';
import { optionsFor } from '../scenario/run.ts';
import { Lesson } from '../training/lesson.ts';
import { PracticePos } from '../training/practice-pos.ts';
import { terminalPrompts } from './prompts.ts';
import { EXIT, eventLine, fieldTable, print, table } from './terminal.ts';

function wrapped(text: string): string {
  return text.replace(/(?=[^\n]{97})([^\n]{1,96}) /g, '$1\n');
}

function showEvent(event: ReaderEvent, reader: Reader, layout: ParseOptions['layout']): void {
  print(`  ${eventLine(event)}`);
  if (event.type !== 'swipe' || !event.sent) return;
  const { typed, items } = parseWire(event.bytes, { interface: partsOf(reader).firmware.port.name, layout });
  print(typed === null ? fieldTable(items.flatMap(({ fields }) => fields)) : `  The POS sees: ${visible(typed)}`);
}

async function learn(name: string | undefined): Promise<void> {
  if (name === undefined)
    return print(table([...shipped('lessons').keys()].map((each) => [each, loadLesson(each).name])));
  const scenario = loadLesson(name);
  const reader = createReader(optionsFor(scenario));
  const pos = new PracticePos(reader);
  const lesson = new Lesson(scenario, pos);
  const events: ReaderEvent[] = [];
  reader.on((event) => events.push(event));
  const prompts = process.stdin.isTTY ? terminalPrompts() : undefined;
  print(scenario.name);
  for (let more = true; more; ) {
    const page = await lesson.turnPage();
    print(`\n${wrapped(`${page.number}/${page.of}  ${page.narration}`)}\n`);
    for (const event of events.splice(0)) showEvent(event, reader, page.hostLayout);
    const { till, gateway } = (page.card && pos.sales.at(-1)?.outcome) || {};
    if (till) print(`  ${till.refusal ?? gateway?.message}`);
    if (page.failure) {
      print(describeFailure(page.failure));
      process.exitCode = EXIT.failed;
    }
    more = page.number < page.of;
    if (more) await prompts?.confirm('Press Enter to go on.');
  }
  prompts?.leave();
}

export function define(command: Command): void {
  command.description('take a lesson in the terminal').argument('[lesson]', 'without it, lists them').action(learn);
}
