import type { Scenario } from '../files/formats/scenario.ts';

/** What `securemag trainer` writes into its page. Each scenario has the name that a link calls it by. */
export interface Course {
  version: string;
  lessons: [name: string, scenario: Scenario][];
  drills: [name: string, scenario: Scenario][];
}
