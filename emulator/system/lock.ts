import { createHash, randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, readlinkSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { attempt } from '../../protocol/attempt.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { blockThread, patiently } from './disk.ts';
import { HEARTBEAT_MS, startHeartbeat, startHeartbeatSoon } from './heartbeat.ts';
import { startOf } from './process/info.ts';

/** A holder that we cannot see as a process counts as dead once its lock has stood still for this long. */
const SILENCE_MS = 8 * HEARTBEAT_MS;
/** Far longer than it takes to fill a new lock, or to remove a dead one. */
const MOMENT_MS = 1000;
const POLL_MS = 25;
const MOST_TRIES = 10;

/** A process ID, its start time, where that ID has its meaning, and a token. The first release wrote the first two. */
const CLAIM = /^(\d+) (\d*)(?: (\w+) [\w-]+\n\d*)?$/;

function contentsOf(path: string): string | undefined {
  return attempt(() => patiently(() => readFileSync(path, 'latin1')), ['ENOENT']);
}

/** Names this machine, this boot and this container. A process ID from any other says nothing here. */
function placeOfProcess(): string {
  const boot = attempt(() => readFileSync('/proc/sys/kernel/random/boot_id', 'latin1'));
  const namespace = attempt(() => readlinkSync('/proc/self/ns/pid'));
  return createHash('sha256').update([process.platform, hostname(), boot, namespace].join()).digest('hex').slice(0, 16);
}

/** Watches the file itself, since the clocks of two machines need not agree. */
function changesWithin(path: string, contents: string, ms: number): boolean {
  for (let waited = 0; waited < ms; waited += POLL_MS) {
    blockThread(POLL_MS);
    if (contentsOf(path) !== contents) return true;
  }
  return false;
}

/** Undefined where a process has that ID, and only the lock's heartbeat can tell whether it is the same one. */
function isAlive(pid: number, start: string | undefined, hasHeartbeat: boolean): boolean | undefined {
  const actual = pid > 0 ? startOf(pid) : undefined;
  if (actual === undefined) return false;
  if (actual && start) return actual === start;
  return !hasHeartbeat || pid === process.pid ? true : undefined;
}

/** Who holds a lock with these contents, in words. Undefined where nobody does any longer. */
function holderOf(path: string, contents: string): string | undefined {
  // A crash or a power cut can leave a new file empty, or full of zeros.
  if (/^[\0\s]*$/.test(contents)) {
    changesWithin(path, contents, MOMENT_MS);
    return undefined;
  }
  const [, id, start, place] = CLAIM.exec(contents) ?? [];
  // Another program's file of that name, such as yarn.lock, is not ours to remove.
  if (id === undefined) return `whatever made ${path}`;
  const pid = Number(id);
  const isHere = place === undefined || place === placeOfProcess();
  const alive = isHere ? isAlive(pid, start, place !== undefined) : undefined;
  if (alive !== undefined) return alive ? `process ${pid}` : undefined;
  const claim = contents.slice(0, contents.indexOf('\n') + 1);
  if (!changesWithin(path, contents, SILENCE_MS) || !contentsOf(path)?.startsWith(claim)) return undefined;
  return isHere ? `process ${pid}` : `process ${pid} of another container or machine`;
}

/** One process at a time removes a dead holder's lock, or two could each remove the other's new one. */
function removeStale(path: string, contents: string): void {
  const guard = `${path}.takeover`;
  const makeGuard = (): boolean | undefined => attempt(() => mkdirSync(guard) ?? true, ['EEXIST']);
  for (let waited = 0; !makeGuard(); waited += POLL_MS) {
    if (contentsOf(path) !== contents) return;
    // Whoever made the guard was killed before it could remove it.
    if (waited >= MOMENT_MS) break;
    blockThread(POLL_MS);
  }
  try {
    if (contentsOf(path) === contents) patiently(() => rmSync(path, { force: true }));
  } finally {
    rmSync(guard, { recursive: true, force: true });
  }
}

/**
 * A claim on a path, through a `.lock` file beside it. It needs no hard links and no native code. A holder that is
 * frozen for seconds can lose it, so whatever must not happen twice asks `held` first.
 */
export class FileLock {
  readonly #path: string;
  readonly #claim = `${process.pid} ${startOf(process.pid)} ${placeOfProcess()} ${randomUUID()}\n`;
  readonly #stopHeartbeat: () => void;

  /**
   * The heartbeat's thread takes as long to start and stop as a short run does. With `lazyHeartbeat` it starts a little
   * later, from the event loop, so a holder that blocks the loop for seconds before then can lose the lock.
   */
  constructor(path: string, { lazyHeartbeat = false } = {}) {
    this.#path = `${path}.lock`;
    let holder: string | undefined;
    for (let tries = 0; tries < MOST_TRIES && !holder; tries++) {
      attempt(() => patiently(() => writeFileSync(this.#path, this.#claim, { flag: 'wx' })), ['EEXIST']);
      const contents = contentsOf(this.#path);
      if (contents?.startsWith(this.#claim)) {
        this.#stopHeartbeat = (lazyHeartbeat ? startHeartbeatSoon : startHeartbeat)(this.#path, this.#claim);
        return;
      }
      if (contents === undefined) continue;
      holder = holderOf(this.#path, contents);
      if (!holder) removeStale(this.#path, contents);
    }
    const fix = holder?.startsWith('process')
      ? 'Stop that process, or choose another path.'
      : `Choose another path, or delete ${this.#path} if nothing needs it.`;
    throw new SecureMagError('IN_USE', `${path} is in use by ${holder ?? `whatever made ${this.#path}`}`, fix);
  }

  get held(): boolean {
    return contentsOf(this.#path)?.startsWith(this.#claim) === true;
  }

  release(): void {
    this.#stopHeartbeat();
    if (this.held) patiently(() => rmSync(this.#path, { force: true }));
  }
}
