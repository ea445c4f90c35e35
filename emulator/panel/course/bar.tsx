import type { ComponentChildren, JSX } from 'preact';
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
    // Hints and verdicts come at the end, which may be out of sight on a phone.
    const words = element.querySelector('.words') as HTMLElement;
    const showEnd = (): void => words.scrollTo(0, words.matches(':has(p + p)') ? words.scrollHeight : 0);
    new MutationObserver(showEnd).observe(words, { childList: true, characterData: true, subtree: true });
    // The bar stays at the top of the screen, and the styles keep the rest clear of it.
    const { style } = document.documentElement;
    const sizes = new ResizeObserver(() => style.setProperty('--guide', `${element.offsetHeight}px`));
    sizes.observe(element);
    return () => [sizes.disconnect(), style.removeProperty('--guide')];
  }, []);
  return (
    <section ref={bar} class={running ? 'box guide wrap running' : 'box guide wrap'} aria-label="Guide">
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it */}
      <div class="words" aria-live="polite" tabIndex={0}>
        <h2>{heading}</h2>
        {children}
      </div>
      <div class="actions wrap" onClickCapture={ignoreRepeats} onKeyDownCapture={ignoreRepeats}>
        {actions}
      </div>
    </section>
  );
}
