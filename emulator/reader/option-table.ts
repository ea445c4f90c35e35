import { READER_OPTIONS } from './options.ts';

const helps = Object.entries(READER_OPTIONS).map(([name, { help }]) => [name, help]);
export const OPTION_HELP = Object.fromEntries(helps) as Record<keyof typeof READER_OPTIONS, string>;
