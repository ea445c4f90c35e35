import { type ComponentChildren, type JSX, toChildArray } from 'preact';
import { useEffect, useRef } from 'preact/hooks';

interface BarProps {
  heading: string;
  actions: ComponentChildren;
  children: ComponentChildren;
  running?: boolean;
}

/** The second click of a double click, or a key that is held down, would skip a step. */
function ignoreRepeats(event: MouseEvent | KeyboardEvent): void {
  if (event instanceof KeyboardEvent ? !event.repeat || event.key !== 'Enter' : event.detail < 2) return;
  event.preventDefault();
  event.stopPropagation();
}

/** The strip above the reader that tells the trainee what to do. */
export function Bar({ heading, actions, children, running }: BarProps): JSX.Element {
  const bar = useRef<HTMLElement>(null);
  useEffect(() => {
    const element = bar.current as HTMLElement;
    if (!running) return undefined;
    element.querySelector<HTMLElement>('.primary')?.focus();
    // It stays at the top of the screen, and the styles keep the rest clear of it.
    const { style } = document.documentElement;
    const sizes = new ResizeObserver(() => style.setProperty('--guide', `${element.offsetHeight}px`));
    sizes.observe(element);
    return () => [sizes.disconnect(), style.removeProperty('--guide')];
  }, []);
  // Hints and verdicts come at the end, which may be out of sight on a phone.
  useEffect(() => {
    const words = bar.current?.querySelector('.words:has(p + p)');
    words?.scrollTo(0, words.scrollHeight);
  }, [toChildArray(children).length]);
  return (
    <section ref={bar} class={running ? 'box guide wrap running' : 'box guide wrap'} aria-label="Guide">
      <div class="words" aria-live="polite">
        <h2>{heading}</h2>
        {children}
      </div>
      <div class="actions wrap" onClickCapture={ignoreRepeats} onKeyDownCapture={ignoreRepeats}>
        {actions}
      </div>
    </section>
  );
}
