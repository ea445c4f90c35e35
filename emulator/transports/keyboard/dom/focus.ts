const FOCUSABLE = 'a[href], button, input, select, textarea, summary, iframe, [tabindex], [contenteditable]';

/** Events must be made by the node's own window, which need not be the global one. */
export function viewOf(element: Element): typeof window {
  return element.ownerDocument.defaultView as typeof window;
}

/** Where a browser sends keys: to the focused element, inside shadow roots and frames too, or else to the body. */
export function focusedIn(document: Document): Element {
  let element = document.activeElement ?? document.body ?? document.documentElement;
  while (element.shadowRoot?.activeElement) element = element.shadowRoot.activeElement;
  const frame = (element as HTMLIFrameElement).contentDocument;
  if (frame?.documentElement) return focusedIn(frame);
  return isDisabled(element) ? document.body : element;
}

export function isDisabled(element: Element): boolean {
  if (!element.matches('button, input, select, textarea')) return false;
  return element.hasAttribute('disabled') || element.closest('fieldset[disabled]') !== null;
}

/** The elements in the order that they are shown, with open shadow roots in their places. */
function* descendants(parent: Element): Generator<Element> {
  const assigned = parent.localName === 'slot' ? (parent as HTMLSlotElement).assignedElements() : [];
  for (const child of assigned.length > 0 ? assigned : Array.from((parent.shadowRoot ?? parent).children)) {
    if (child.matches('[hidden], [inert], dialog:not([open])')) continue;
    if (viewOf(child).getComputedStyle(child).display === 'none') continue;
    yield child;
    yield* descendants(child);
  }
}

function tabIndexOf(element: Element): number {
  return Number.parseInt(element.getAttribute('tabindex') ?? '', 10) || 0;
}

function isTabStop(element: Element): boolean {
  if (!element.matches(FOCUSABLE) || element.matches('input[type=hidden], [contenteditable=false]')) return false;
  if (tabIndexOf(element) < 0 || isDisabled(element)) return false;
  return viewOf(element).getComputedStyle(element).visibility !== 'hidden';
}

/** Where Tab leads. Past either end it leads out of the page. */
export function nextTabStop(from: Element, backwards: boolean): HTMLElement | undefined {
  const rank = (element: Element): number => (tabIndexOf(element) > 0 ? tabIndexOf(element) : Number.MAX_SAFE_INTEGER);
  const all = [...descendants(from.ownerDocument.body)];
  const radios = all.filter((element) => element.matches('input[type=radio][name]')) as HTMLInputElement[];
  // A group of radio buttons is one stop.
  const isPassedOver = (element: Element): boolean => {
    const { name, form } = element as HTMLInputElement;
    const group = radios.filter((radio) => radio.name === name && radio.form === form);
    if (!group.some((radio) => radio === element)) return false;
    const entry = group.find(({ checked }) => checked) ?? group.at(backwards ? -1 : 0);
    return element !== entry || group.some((radio) => radio === from);
  };
  const stops = all
    .filter((element) => element === from || (isTabStop(element) && !isPassedOver(element)))
    .sort((left, right) => rank(left) - rank(right));
  if (backwards) stops.reverse();
  return stops[stops.indexOf(from) + 1] as HTMLElement | undefined;
}
