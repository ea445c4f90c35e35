import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { listFamily } from '../../emulator/system/process/group.ts';
import { processInfo } from '../../emulator/system/process/info.ts';
import { ProcessTree } from '../../emulator/system/process/tree.ts';
import { fileWith, gather, scratch } from '../support.ts';

function treeOf(script, options = {}) {
  const tree = new ProcessTree('/bin/sh', ['-c', script], options);
  onTestFinished(tree.kill);
  return tree;
}

describe.skipIf(process.platform !== 'linux')('a process tree', () => {
  it.each([
    ['exit 0', 0, null],
    ['exit 255', 255, null],
    ['kill -s TERM $$', 143, 'SIGTERM'],
    ['kill -34 $$', 162, null],
    ['kill -64 $$', 192, null],
  ])("gives a shell's status for %s", async (script, status, signal) => {
    const tree = treeOf(script);
    expect([await tree.status(), tree.child.signalCode]).toEqual([status, signal]);
  });

  it('gives no status for a program that cannot start', async () => {
    const tree = new ProcessTree(join(scratch(), 'missing'), [], {});
    onTestFinished(tree.kill);
    await expect(tree.status()).rejects.toMatchObject({ code: 'ENOENT' });
  });

  it('lets a logger that was left behind finish, and then asks the rest to end', async () => {
    const cwd = scratch();
    const stubborn = `sh -c 'trap "echo asked >stubborn; exit" TERM; sleep 600 & wait' &`;
    const tree = treeOf(`${stubborn} echo last | { sleep 0.1; cat >log; } &`, { cwd, stdio: 'ignore' });
    await tree.status();
    await tree.endLeftovers();
    expect(['log', 'stubborn'].map((name) => readFileSync(join(cwd, name), 'utf8'))).toEqual(['last\n', 'asked\n']);
  });
});

describe.skipIf(process.platform !== 'linux')("a program's family", () => {
  const list = (script, env) => execFileSync('/bin/sh', ['-c', script], { encoding: 'utf8', env }).match(/\d+/g).sort();

  it('has a descendant that dropped its environment', async () => {
    const { child } = treeOf(`env -i sh -c 'echo $$; exec sleep 600' & wait`, { env: { ...process.env, MARK_1: '1' } });
    const [descendant] = await gather(child.stdout).match(/\d+/);
    const script = listFamily(processInfo(child.pid).group, 'MARK_1');
    expect(list(script)).toEqual([String(child.pid), descendant].sort());
  });

  it('is found by parent IDs where ps hides the environment, as on macOS', () => {
    // 20 is the command. 40 is an orphan that shows the mark. 30 is a neighbour, and 23 has left the group.
    const table = ['10 1 10', '20 10 10', '21 20 10', '22 21 10', '23 20 23', '30 1 10', '40 1 10', '41 40 10'];
    const ps = fileWith(
      'ps',
      `#!/bin/sh\n[ "$1" = -AEww ] && printf '20 /bin/sh\\n40 node MARK_1=1\\n' || printf '  ${table.join('\\n  ')}\\n'`,
    );
    chmodSync(ps, 0o755);
    const script = `pid=20; ${listFamily(10, 'MARK_1', 'darwin')}`;
    expect(list(script, { PATH: `${dirname(ps)}:${process.env.PATH}` })).toEqual(['20', '21', '22', '40', '41']);
  });
});
