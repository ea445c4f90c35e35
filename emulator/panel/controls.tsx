import type { JSX } from 'preact';

interface ChoiceProps {
  label: string;
  options: readonly string[];
  /** What to show for an option, where its own name says little. */
  words?: Record<string, string>;
  name?: string;
  value?: string;
  onChoose?: (value: string) => void;
}

/** A labelled list. An empty option reads as "none". */
export function Choice({ label, options, words, name, value, onChoose }: ChoiceProps): JSX.Element {
  return (
    <label>
      {label}
      <select name={name} value={value} onChange={({ currentTarget }) => onChoose?.(currentTarget.value)}>
        {options.map((option) => (
          <option key={option} value={option}>
            {words?.[option] ?? (option || 'none')}
          </option>
        ))}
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

interface ActionProps {
  name: string;
  primary?: boolean;
  /** Without it the button is off, but it keeps its place and the focus. */
  act: (() => unknown) | false;
}

export function Action({ name, primary, act }: ActionProps): JSX.Element {
  return (
    <button type="button" class={primary ? 'primary' : ''} aria-disabled={!act} onClick={act || undefined}>
      {name}
    </button>
  );
}
