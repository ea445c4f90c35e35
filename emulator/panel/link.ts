/** What the address names after its `#`. A lesson or a drill goes on while another view is open. */
export type Link = Partial<Record<'view' | 'lesson' | 'step' | 'drill', string>>;

/** A token is given there too, since that part is never sent to a server, and so is never logged. */
export function current(): Link & { token?: string } {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

export function hrefOf({ view, lesson, step, drill }: Link): string {
  const parts = Object.entries({ token: current().token, lesson, step, drill, view }).filter(([, value]) => value);
  return `#${new URLSearchParams(parts as [string, string][])}`;
}

export function go(link: Link): void {
  location.hash = hrefOf(link);
}
