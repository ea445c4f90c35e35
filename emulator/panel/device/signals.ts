import { useEffect, useRef, useState } from 'preact/hooks';
import type { PanelEvent } from '../session.ts';

const FLASH_MS = 900;
const BEEP_SECONDS = 0.07;
let audio: AudioContext | undefined;

function sound(beeps: number): void {
  audio ??= new AudioContext();
  for (let beep = 0; beep < beeps; beep++) {
    const tone = new OscillatorNode(audio, { frequency: 2400 });
    tone.connect(new GainNode(audio, { gain: 0.08 })).connect(audio.destination);
    tone.start(audio.currentTime + 2 * beep * BEEP_SECONDS);
    tone.stop(audio.currentTime + (2 * beep + 1) * BEEP_SECONDS);
  }
}

/** The swipe that the LED and the beeper are showing now, whoever made it. */
export function useSignals(latest: PanelEvent | undefined, audible: boolean): PanelEvent | undefined {
  const [showing, setShowing] = useState<PanelEvent>();
  const atLoad = useRef(latest);
  useEffect(() => {
    setShowing(latest === atLoad.current ? undefined : latest);
    if (audible && latest?.beeps) sound(latest.beeps);
    const timer = setTimeout(setShowing, FLASH_MS, undefined);
    return () => clearTimeout(timer);
  }, [latest]);
  return showing;
}
