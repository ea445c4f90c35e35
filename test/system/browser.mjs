import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** How to launch Debian's Chromium, or the one that CHROMIUM names. */
export function launchOptions() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, 'chromium'));
  const executablePath = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path));
  if (!executablePath) throw new Error('Chromium is needed: install it, or set CHROMIUM');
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
