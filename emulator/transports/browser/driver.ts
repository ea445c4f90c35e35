import { attempt } from '../../../protocol/attempt.ts';
import { misuse } from '../../../protocol/errors.ts';

/** A session of Chromium's DevTools protocol. */
export interface DevToolsSession {
  send(method: string, values?: object): Promise<unknown>;
  on(event: string, listener: (values: never) => void): unknown;
  detach(): Promise<void>;
}

/** A Playwright or Puppeteer `Page`, as far as it is used. Nothing here imports either. */
export type DevicePage = {
  exposeFunction(name: string, callback: (...values: never[]) => unknown): Promise<unknown>;
  evaluate(script: string): Promise<unknown>;
  on(event: 'close', listener: () => void): unknown;
} & ({ addInitScript(script: string): Promise<unknown> } | { evaluateOnNewDocument(script: string): Promise<unknown> });

interface Emitter {
  on(event: string, listener: () => void): unknown;
  off?(event: string, listener: () => void): unknown;
}

type Frame = { url(): string; evaluate(script: string): Promise<unknown> };

/** What only one of the two has, or a stand-in for a page may lack. */
interface Extras extends Emitter {
  frames?(): Frame[];
  browser?(): Emitter;
  createCDPSession?(): Promise<DevToolsSession>;
  context(): { newCDPSession(page: unknown): Promise<DevToolsSession> };
}

export function assertPage(page: DevicePage): void {
  if (typeof page?.exposeFunction === 'function' && ('addInitScript' in page || 'evaluateOnNewDocument' in page))
    return;
  const fix = 'Give a Playwright or Puppeteer page first, and then the reader. Its frames get the device too.';
  misuse('This is not a page', fix);
}

/** The main frame comes first. */
export const framesOf = (page: object): Frame[] => (page as Extras).frames?.() ?? [];

/** A frame that has not begun to load has no document to wait for. */
export const hasDocument = (frame: Frame): boolean => frame.url() !== '';

/** What the script gives in each frame that still answers. One may go at any moment. */
export function askFrames(frames: Frame[], script: string): Promise<unknown[]> {
  return Promise.all(frames.map((frame) => attempt(() => frame.evaluate(script))?.catch(() => undefined)));
}

/** Runs the script in every frame's present document, and in every later one. */
export async function runInFrames(page: DevicePage, script: string): Promise<void> {
  await ('addInitScript' in page ? page.addInitScript(script) : page.evaluateOnNewDocument(script));
  await page.evaluate(script);
  await askFrames(framesOf(page).slice(1).filter(hasDocument), script);
}

/** Calls back when the page closes or crashes, and when a frame navigates or is removed. Gives the function that stops that. */
export function watchPage(page: DevicePage, onEnd: () => void, onFrameChange: () => void): () => void {
  const extras = page as object as Extras;
  const listeners: [Emitter | undefined, string, () => void][] = [
    [extras, 'close', onEnd],
    [extras, 'addInitScript' in page ? 'crash' : 'error', onEnd],
    [extras.browser?.(), 'disconnected', onEnd],
    [extras, 'framenavigated', onFrameChange],
    [extras, 'framedetached', onFrameChange],
  ];
  for (const [emitter, event, listener] of listeners) emitter?.on(event, listener);
  return () => {
    for (const [emitter, event, listener] of listeners) emitter?.off?.(event, listener);
  };
}

/** It rejects in a browser other than Chromium. */
export async function devToolsOf(page: object): Promise<DevToolsSession> {
  const extras = page as Extras;
  return extras.createCDPSession?.() ?? extras.context().newCDPSession(page);
}
