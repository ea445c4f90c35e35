import type { Scenario } from '../files/formats/scenario.ts';

/** What `securemag trainer` writes into its page. Each scenario has the name that the routes call it by. */
export interface Course {
  lessons: [name: string, scenario: Scenario][];
  drills: [name: string, scenario: Scenario][];
}

/** The words of a text as a link can hold them, with a number added where that is taken. */
export function linkName(text: string, taken: string[]): string {
  const words = text.toLowerCase().match(/[\p{L}\p{N}]+/gu);
  const base = words?.join('-') ?? 'scenario';
  let name = base;
  for (let count = 2; taken.includes(name); count++) name = `${base}-${count}`;
  return name;
}

/** A drill's name may give its cause away, so its link is made from its title. */
export function drillLinks(drills: Course['drills']): string[] {
  const links: string[] = [];
  for (const [own, { name: title }] of drills) {
    const otherNames = drills.map(([name]) => name).filter((name) => name !== own);
    links.push(linkName(title, [...links, ...otherNames]));
  }
  return links;
}
