import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export function onPath(...names) {
  const places = process.env.PATH.split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  const found = places.find((path) => existsSync(path));
  if (!found) throw new Error(`${names[0]} is needed: install it`);
  return found;
}

export const firefoxPath = () => process.env.FIREFOX ?? onPath('firefox-esr', 'firefox');

/** How to launch Debian's Chromium, or the one that CHROMIUM names. */
export function launchOptions() {
  const executablePath = process.env.CHROMIUM ?? onPath('chromium');
  const args = [
    '--disable-gpu',
    '--disable-quic',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ];
  // Chromium will not start as root with its sandbox on.
  return { executablePath, args, chromiumSandbox: process.getuid?.() !== 0 };
}
