import { viewOf } from './focus.ts';

type Field = HTMLInputElement | HTMLTextAreaElement;

const TEXT_TYPES = ['text', 'search', 'tel', 'url', 'password', 'email', 'number'];
const NUMBER_CHARACTER = /[\d.eE+-]/;

/** What a field shows. That is more than its value where, as with `4.` in a number field, the value is cleaned. */
const shownTexts = new WeakMap<Field, { shown: string; value: string }>();
/** The values that fields had before the edits for which `change` is still to come. */
const uncommitted = new WeakMap<Element, string>();

export function isField(element: Element): element is Field {
  const { localName, type } = element as Field;
  return localName === 'textarea' || (localName === 'input' && TEXT_TYPES.includes(type));
}

function editingHostOf(element: Element): Element | undefined {
  const host = element.closest('[contenteditable]');
  return host && host.getAttribute('contenteditable') !== 'false' ? host : undefined;
}

function announce(element: Element, type: 'beforeinput' | 'input', inputType: string, data: string | null): boolean {
  const init = { inputType, data, bubbles: true, composed: true, cancelable: type === 'beforeinput' };
  return element.dispatchEvent(new (viewOf(element).InputEvent)(type, init));
}

function stateOf(field: Field): { shown: string; start: number; end: number } {
  const kept = shownTexts.get(field);
  const shown = kept?.value === field.value ? kept.shown : field.value;
  return { shown, start: field.selectionStart ?? shown.length, end: field.selectionEnd ?? shown.length };
}

function moveCaret(field: Field, to: number): void {
  // Email and number fields have no selection that a script may set.
  if (field.selectionStart !== null) field.setSelectionRange(to, to);
}

/** Fires `change`, if the field was edited. */
export function commit(element: Element): void {
  const before = uncommitted.get(element);
  if (uncommitted.delete(element) && before !== (element as Field).value)
    element.dispatchEvent(new (viewOf(element).Event)('change', { bubbles: true }));
}

function replace(field: Field, start: number, end: number, text: string): void {
  if (!uncommitted.has(field)) {
    uncommitted.set(field, field.value);
    field.addEventListener('blur', () => commit(field), { once: true, capture: true });
  }
  const old = stateOf(field).shown;
  const shown = old.slice(0, start) + text + old.slice(end);
  // React watches the element's own `value` property, and ignores an input event after a write through it.
  Reflect.set(Object.getPrototypeOf(field), 'value', shown, field);
  shownTexts.set(field, { shown, value: field.value });
  moveCaret(field, start + text.length);
}

function accepts(field: Field, text: string): boolean {
  if (field.readOnly || (text === '\n' && field.localName === 'input')) return false;
  if (field.type === 'number') return NUMBER_CHARACTER.test(text);
  const { shown, start, end } = stateOf(field);
  const limit = Number.parseInt(field.getAttribute('maxlength') ?? '', 10);
  return !(limit >= 0 && shown.length - (end - start) >= limit);
}

/** Types one character, or a line break for `\n`, at the caret. Gives false where a listener prevented that. */
export function insert(element: Element, text: string): boolean {
  const target = isField(element) ? element : editingHostOf(element);
  if (!target || (text === '\n' && target.matches('[readonly]'))) return true;
  const lineBreak = isField(target) ? 'insertLineBreak' : 'insertParagraph';
  const [inputType, data] = text === '\n' ? [lineBreak, null] : ['insertText', text];
  if (!announce(target, 'beforeinput', inputType, data)) return false;
  if (isField(target)) {
    if (!accepts(target, text)) return true;
    const { start, end } = stateOf(target);
    replace(target, start, end, text);
  } else {
    target.append(data ?? target.ownerDocument.createElement('br'));
    target.normalize();
  }
  announce(target, 'input', inputType, data);
  return true;
}

/** Backspace, Delete and the keys that move the caret along a line. */
export function edit(field: Field, key: string): void {
  const { shown, start, end } = stateOf(field);
  const left = start < end ? start : Math.max(start - 1, 0);
  const right = start < end ? end : Math.min(end + 1, shown.length);
  if (key === 'ArrowLeft') moveCaret(field, left);
  else if (key === 'ArrowRight') moveCaret(field, right);
  else if (key === 'Home') moveCaret(field, shown.slice(0, start).lastIndexOf('\n') + 1);
  else if (key === 'End') moveCaret(field, `${shown}\n`.indexOf('\n', end));
  else if (key === 'Backspace' || key === 'Delete') {
    const [from, to, inputType] =
      key === 'Backspace' ? [left, end, 'deleteContentBackward'] : [start, right, 'deleteContentForward'];
    if (field.readOnly || !announce(field, 'beforeinput', inputType, null) || from === to) return;
    replace(field, from, to, '');
    announce(field, 'input', inputType, null);
  }
}
