import type { ComponentChild, JSX } from 'preact';

interface ChoiceProps<Option> {
  label: string;
  options: readonly Option[];
  /** What to show for an option, where its own name says little. */
  words?: Record<string, string>;
  name?: string;
  value?: string;
  onChoose?: (value: Option) => void;
}

/** An empty option reads as "none". */
export function optionsOf(options: readonly string[], words: Record<string, string> = {}): JSX.Element[] {
  return options.map((option) => (
    <option key={option} value={option}>
      {words[option] ?? (option || 'none')}
    </option>
  ));
}

export function Choice<Option extends string>(props: ChoiceProps<Option>): JSX.Element {
  const { label, options, words, onChoose, ...list } = props;
  return (
    <label>
      {label}
      <select {...list} onChange={({ currentTarget }) => onChoose?.(currentTarget.value as Option)}>
        {optionsOf(options, words)}
      </select>
    </label>
  );
}

type TextFieldProps = JSX.IntrinsicElements['input'] & { label: string; short?: boolean; onEdit?(text: string): void };

export function TextField({ label, short, onEdit, ...input }: TextFieldProps): JSX.Element {
  return (
    <label class={short ? '' : 'grow'}>
      {label}
      <input
        class={short ? 'short' : 'mono'}
        maxLength={120}
        autocomplete="off"
        spellcheck={false}
        onInput={({ currentTarget }) => onEdit?.(currentTarget.value)}
        {...input}
      />
    </label>
  );
}

export function Toggle({ label, on, set }: { label: string; on: boolean; set(on: boolean): void }): JSX.Element {
  return (
    <label class="inline">
      <input type="checkbox" checked={on} onChange={() => set(!on)} /> {label}
    </label>
  );
}

type ActionProps = JSX.IntrinsicElements['button'] & {
  primary?: boolean;
  /** Without it the button is off, but it keeps its place and the focus. */
  act: (() => unknown) | false;
  /** In a toolbar, whether this is the one that Tab stops at. */
  stop?: boolean;
};

/** A button, which shows its children or else its name. */
export function Action({ name, children = name, primary, act, stop = true, ...rest }: ActionProps): JSX.Element {
  const state = { class: primary ? 'primary' : '', tabIndex: stop ? 0 : -1, 'aria-disabled': !act };
  return (
    <button type="button" onClick={act || undefined} {...state} {...rest}>
      {children}
    </button>
  );
}

/** A group of buttons that is one stop for Tab, with the arrow keys moving within it. */
export function Toolbar({ label, ...div }: JSX.IntrinsicElements['div'] & { label?: string }): JSX.Element {
  const move = (event: KeyboardEvent): void => {
    const buttons = [...(event.currentTarget as HTMLElement).querySelectorAll('button')];
    const at = buttons.indexOf(event.target as HTMLButtonElement);
    const moves = { ArrowLeft: at - 1, ArrowUp: at - 1, ArrowRight: at + 1, ArrowDown: at + 1 };
    const next = { ...moves, Home: 0, End: buttons.length - 1 }[event.key];
    if (next === undefined || at < 0) return;
    event.preventDefault();
    buttons[next]?.focus();
    buttons[next]?.click();
  };
  return <div role="toolbar" aria-label={label} onKeyDown={move} {...div} />;
}

const HUES: Record<string, number> = {
  header: 215,
  clear: 35,
  masked: 150,
  cipher: 275,
  hash: 185,
  ksn: 340,
  check: 62,
};

/** The style of a `tag`, which has the same colour for a field's role wherever that is shown. */
export function tint(role: string): Record<string, string> {
  return { '--tint': HUES[role] ? `${HUES[role]} 65%` : '220 12%' };
}

export type Fact = [name: string, value: ComponentChild, role?: string];

/** A list of names and values. A name that has no value is left out. */
export function Facts({ facts, kind = 'knows' }: { facts: Fact[]; kind?: string }): JSX.Element {
  const shown = facts.filter(([, value]) => value);
  return (
    <dl class={kind}>
      {shown.map(([name, value, role]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd {...(role && { class: 'tag mono', style: tint(role) })}>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
