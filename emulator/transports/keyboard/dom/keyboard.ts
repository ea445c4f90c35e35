import { misuse } from '../../../../protocol/errors.ts';
import { afterNextPoll } from '../../../system/wall-clock.ts';
import type { Keyboard, PageKey } from '../page-keys.ts';
import { commit, edit, insert, isField } from './fields.ts';
import { focusedIn, isDisabled, nextTabStop, viewOf } from './focus.ts';

const ELEMENT_NODE = 1;
const DOCUMENT_NODE = 9;
const BUTTONS = 'button, summary, input[type=submit], input[type=button], input[type=reset], input[type=image]';
const BOXES = 'input[type=checkbox], input[type=radio]';

/** Gives false where a listener prevented the default. */
function fire(element: Element, type: string, pageKey: PageKey, character?: string): boolean {
  const { code, location, on } = pageKey;
  const charCode = character?.charCodeAt(0) ?? 0;
  const keyCode = character ? charCode : pageKey.keyCode;
  const key = character === '\r' ? 'Enter' : (character ?? pageKey.key);
  const init = { key, code, location, shiftKey: on.Shift, ctrlKey: on.Control, altKey: on.Alt, metaKey: on.Meta };
  const view = viewOf(element);
  const event = new view.KeyboardEvent(type, { ...init, bubbles: true, cancelable: true, composed: true });
  const getModifierState = (name: keyof typeof on): boolean => on[name] === true;
  // Each DOM's constructor leaves out some of these.
  for (const [name, value] of Object.entries({ keyCode, charCode, which: keyCode, view, getModifierState }))
    Object.defineProperty(event, name, { value, configurable: true });
  return element.dispatchEvent(event);
}

/** HTML's implicit submission: through the first submit button, or without one if the form has a single field. */
function submitFrom({ form }: HTMLInputElement): void {
  if (!form) return;
  const root = form.getRootNode() as Document;
  const controls = Array.from(root.querySelectorAll<HTMLInputElement>('button, input')).filter(
    (control) => control.form === form,
  );
  const button = controls.find(({ type }) => type === 'submit' || type === 'image');
  if (button && !isDisabled(button)) button.click();
  else if (!button && controls.filter(isField).length === 1) form.requestSubmit();
}

function enter(element: Element): void {
  if (element.matches(`${BUTTONS}, a[href]`)) {
    (element as HTMLElement).click();
    return;
  }
  if (!insert(element, '\n') || element.localName !== 'input') return;
  commit(element);
  submitFrom(element as HTMLInputElement);
}

function tab(from: Element, backwards: boolean): void {
  const next = nextTabStop(from, backwards);
  commit(from);
  if (!next) (from as HTMLElement).blur();
  next?.focus();
  if (next?.localName === 'input' && isField(next)) next.select();
}

/** What a key does by default as it goes down, other than typing. */
function act(element: Element, { key, on }: PageKey): void {
  if (on.Alt || on.Meta) return;
  if (on.Control) {
    if (key === 'a' && isField(element)) element.select();
  } else if (key === 'Tab') tab(element, on.Shift);
  else if (isField(element)) edit(element, key);
}

function presserFor(document: Document): Keyboard['press'] {
  /** A listener may move the focus, so it is looked up anew for each event. */
  const focused = (): Element => focusedIn(document);
  /** The button or box that Space went down on. */
  let armed: Element | undefined;
  const type = (key: PageKey): void => {
    for (const character of key.text) {
      if (!fire(focused(), 'keypress', key, character)) continue;
      if (character === '\r') enter(focused());
      else if (character >= ' ') insert(focused(), character);
    }
  };
  const down = (key: PageKey): void => {
    if (!fire(focused(), 'keydown', key)) return;
    if (key.code === 'Space' && focused().matches(`${BUTTONS}, ${BOXES}`)) armed = focused();
    act(focused(), key);
    type(key);
  };
  const up = (key: PageKey): void => {
    const element = focused();
    if (fire(element, 'keyup', key) && key.code === 'Space' && element === armed) (element as HTMLElement).click();
    if (key.code === 'Space') armed = undefined;
    type(key);
  };
  return async (keys) => {
    for (const key of keys) {
      (key.down ? down : up)(key);
      // Each key is a task of its own, so a framework renders between two of them.
      await afterNextPoll();
    }
  };
}

const react = globalThis as { IS_REACT_ACT_ENVIRONMENT?: boolean };
let typists = 0;
let wasActEnvironment = false;

/** React warns of each update outside `act` while this flag is set. Testing Library clears it for its own waits too. */
function suspendActWarnings(): () => void {
  if (typists++ === 0) wasActEnvironment = react.IS_REACT_ACT_ENVIRONMENT === true;
  if (wasActEnvironment) react.IS_REACT_ACT_ENVIRONMENT = false;
  return () => {
    if (--typists === 0 && wasActEnvironment) react.IS_REACT_ACT_ENVIRONMENT = true;
  };
}

/** Does what a browser does with keys, for a DOM that has no keyboard. An element is focused first. */
export function domKeyboard(node: Node): Keyboard {
  const element = node.nodeType === ELEMENT_NODE ? (node as HTMLElement) : undefined;
  const document = node.nodeType === DOCUMENT_NODE ? (node as Document) : element?.ownerDocument;
  if (!document?.defaultView || element?.isConnected === false) {
    const cause = 'The node to type into is not a document or an element of a page';
    misuse(cause, 'Give the document, or add the element to document.body first.');
  }
  const close = suspendActWarnings();
  if (element && !element.contains(document.activeElement)) element.focus();
  return { press: presserFor(document), close };
}
