import { expect, it } from 'vitest';
import { NODE_VERSION, PLATFORMS } from '../../emulator/build/release/platforms.mjs';
import { ROOT, run } from '../command.ts';
import { scratch } from '../support.ts';

/** A release and a copy of Node's site, in which each binary is only its platform's name. `$odd` differs in the release. */
const MAKE = `mkdir release v${NODE_VERSION}
  for platform in ${Object.keys(PLATFORMS).join(' ')}; do
    ours=securemag-1.2.3-rc.1-$platform theirs=node-v${NODE_VERSION}-$platform
    mkdir -p $ours/runtime $theirs/bin
    echo $platform | tee $theirs/bin/node >$ours/runtime/node
    if [ $platform = "$odd" ]; then echo changed >>$ours/runtime/node; fi
    if [ $platform = win-x64 ]; then
      install -D $theirs/bin/node v${NODE_VERSION}/win-x64/node.exe
      mv $ours/runtime/node $ours/runtime/node.exe
      python3 -m zipfile --create release/$ours.zip $ours
    else
      tar -czf release/$ours.tar.gz $ours
      tar -czf v${NODE_VERSION}/$theirs.tar.gz $theirs
    fi
  done
  cd v${NODE_VERSION}
  sha256sum *.tar.gz win-x64/node.exe >SHASUMS256.txt`;

it.each([['none', 0], ...Object.keys(PLATFORMS).map((name) => [name, 1])])(
  "the workflow's check of the bundled Node, where %s differs from Node's own, ends with %i",
  async (odd, status) => {
    const cwd = scratch();
    expect(await run('sh', ['-ec', MAKE], { cwd, env: { odd } })).toMatchObject({ status: 0 });
    const env = { NODEJS_ORG_MIRROR: `file://${cwd}` };
    expect(await run(`${ROOT}.github/scripts/check-node.sh`, [`${cwd}/release`], { env })).toMatchObject({ status });
  },
);
