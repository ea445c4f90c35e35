/** When the focused control leaves the page, the focus goes to what held it, so that Tab goes on from there. */
export function keepFocus(root: HTMLElement): void {
  let path: HTMLElement[] = [];
  root.addEventListener('focusin', (event) => {
    path = event.composedPath().filter((each) => each instanceof HTMLElement);
  });
  new MutationObserver(() => {
    const holder = path.find((each) => each.isConnected && each.getClientRects().length > 0);
    if (!holder || holder === path[0] || document.activeElement !== document.body) return;
    holder.tabIndex = -1;
    holder.focus({ preventScroll: true });
  }).observe(root, { childList: true, subtree: true });
}
