import { useEffect, useRef, useState } from 'preact/hooks';
import type { SettingsAnswer } from '../../control/answers.ts';
import type { Sale } from '../../training/practice-pos.ts';
import { useFresh } from '../hooks.ts';
import type { Session } from '../session.ts';

const FLASH_MS = 900;
const BEEP_SECONDS = 0.07;
/** Setting 11 names a volume and a pitch (manual 7.9.1), and gives no figures. These are ours. */
const GAINS = { loud: 0.12, quiet: 0.03 };
const HERTZ = { high: 2400, low: 1200 };
let audio: AudioContext | undefined;

function sound(beeps: number, setting: string): void {
  audio ??= new AudioContext();
  const frequency = setting.endsWith('low') ? HERTZ.low : HERTZ.high;
  const gain = setting.startsWith('quiet') ? GAINS.quiet : GAINS.loud;
  const now = audio.currentTime;
  for (let beep = 0; beep < beeps; beep++) {
    const tone = new OscillatorNode(audio, { frequency });
    tone.connect(new GainNode(audio, { gain })).connect(audio.destination);
    tone.start(now + 2 * beep * BEEP_SECONDS);
    tone.stop(now + (2 * beep + 1) * BEEP_SECONDS);
  }
}

/** The swipe that the light and the beeper are showing now, whoever made it. */
export function useSignals(session: Session, audible: boolean): Sale['swipe'] | undefined {
  const latest = session.events.findLast(({ type }) => type === 'swipe');
  const swipe = latest as Sale['swipe'] | undefined;
  const settings = useFresh<SettingsAnswer>(session, audible ? 'settings' : undefined);
  const [showing, setShowing] = useState<typeof swipe>();
  const atLoad = useRef(latest);
  useEffect(() => {
    setShowing(latest === atLoad.current ? undefined : swipe);
    if (audible && swipe?.beeps) sound(swipe.beeps, settings?.find(({ name }) => name === 'beep')?.value ?? '');
    const timer = setTimeout(setShowing, FLASH_MS, undefined);
    return () => clearTimeout(timer);
  }, [latest]);
  return showing;
}
