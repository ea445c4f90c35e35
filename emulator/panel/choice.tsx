import type { JSX } from 'preact';

interface ChoiceProps {
  label: string;
  options: readonly string[];
  name?: string;
  value?: string;
  onChoose?: (value: string) => void;
}

/** A labelled list. An empty option reads as "none". */
export function Choice({ label, options, name, value, onChoose }: ChoiceProps): JSX.Element {
  return (
    <label>
      {label}
      <select name={name} value={value} onChange={({ currentTarget }) => onChoose?.(currentTarget.value)}>
        {options.map((option) => (
          <option key={option} value={option}>
            {option || 'none'}
          </option>
        ))}
      </select>
    </label>
  );
}
