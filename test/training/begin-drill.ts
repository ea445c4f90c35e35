import { optionsFor } from '../../emulator/scenario/run.ts';
import { Drill } from '../../emulator/training/drill.ts';
import { PracticePos } from '../../emulator/training/practice-pos.ts';
import { changeSettings, converse } from '../../protocol/host/dialogues.ts';
import { newReader } from '../support.ts';

export async function begin(scenario) {
  const reader = newReader(optionsFor(scenario));
  const pos = new PracticePos(reader);
  const drill = new Drill(scenario, pos);
  const symptom = await drill.play('symptom');
  const run = (dialogue) => converse(dialogue, (body) => reader.send(body));
  const check = async () => (await drill.play('check')).verdict;
  return { reader, pos, drill, symptom, check, run, set: (settings) => run(changeSettings(settings)) };
}
