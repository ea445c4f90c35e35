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

/** A labelled list. An empty option reads as "none". */
export function Choice<Option extends string>({
  label,
  options,
  words,
  onChoose,
  ...list
}: ChoiceProps<Option>): JSX.Element {
  return (
    <label>
      {label}
      <select {...list} onChange={({ currentTarget }) => onChoose?.(currentTarget.value as Option)}>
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

export type Fact = [name: string, value: ComponentChild, kind?: string];

/** A list of names and values. A name that has no value is left out. */
export function Facts({ facts, kind }: { facts: Fact[]; kind: string }): JSX.Element {
  const shown = facts.filter(([, value]) => value);
  return (
    <dl class={kind}>
      {shown.map(([name, value, valueKind]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd class={valueKind}>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
