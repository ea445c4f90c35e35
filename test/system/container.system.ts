import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { ROOT, run, start } from '../command.ts';
import { emptyProject, packedPackage } from './project.ts';

// Its install also fills npm's cache, from which the image is built.
const project = emptyProject();

it('builds the image, which runs as the compose file says and passes the pytest recipe', async () => {
  const { folder } = project;
  const graphroot = join(folder, 'storage');
  project.write({
    'storage.conf': `[storage]\ndriver = "vfs"\ngraphroot = "${graphroot}"\nrunroot = "${graphroot}-run"\n`,
  });
  const env = { BUILDAH_ISOLATION: 'chroot', CONTAINERS_STORAGE_CONF: join(folder, 'storage.conf') };
  const sh = (command) => project.sh(command, env);
  await sh('cp -r node_modules/securemag-emulator/docs/examples context');
  cpSync(packedPackage(), join(folder, 'context/securemag-emulator-0.0.0.tgz'));
  await sh(`sh ${ROOT}test/system/base-image.sh`);
  const base = '--pull-never --build-arg BASE=localhost/node-stand-in --volume "$(npm config get cache):/cache"';
  await sh(`buildah build --format docker ${base} --tag reader context && buildah from --name reader reader`);
  const { config } = JSON.parse(await sh('buildah inspect --type image reader')).Docker;

  const compose = 'docker-compose -f context/compose.yaml config';
  expect((await project.run(compose)).output).toContain('Choose a token');
  const { command, environment } = parse(await sh(`SECUREMAG_TOKEN=secret ${compose}`)).services.reader;
  const inside = (words, variables = {}) => [
    ...['buildah', 'run', ...Object.entries(variables).flatMap((pair) => ['--env', pair.join('=')])],
    ...['reader', '--', ...words],
  ];
  const serving = [...config.Entrypoint, ...command];
  expect((await project.run(inside(serving).join(' '), env)).output).toContain('needs a token');

  // In a network of its own, as a container is, so its fixed ports are free and open to nobody else.
  const network = start('unshare', ['--net', 'sh', '-c', 'ip link set lo up && echo up && exec sleep 600']);
  await network.stdout.match(/up/);
  const enter = ['--target', String(network.child.pid), '--net'];
  const health = async () =>
    (await run('nsenter', [...enter, ...inside(config.Healthcheck.Test.slice(1))], { env })).status;
  expect(await health()).toBe(1);
  const server = start('nsenter', [...enter, ...inside(serving, environment)], { env });
  await Promise.all([server.stdout.match(/security level 3/), server.stderr.match(/open to the whole network/)]);
  expect(await health()).toBe(0);
  expect(await sh('buildah run reader -- node -p "process.getuid()"')).toBe('1000\n');

  const PYTHONPATH = `${ROOT}emulator/testing/python`;
  const pytest = (token) =>
    run('nsenter', [...enter, 'pytest-3', '-p', 'securemag_emulator.plugin', 'context/test_serial_pos.py'], {
      cwd: folder,
      env: { SECUREMAG_URL: 'http://127.0.0.1:7813', SECUREMAG_TOKEN: token, PYTHONPATH, PYTHONDONTWRITEBYTECODE: '1' },
    });
  expect((await pytest('wrong')).stdout).toContain('The token is missing or wrong');
  expect((await pytest('secret')).stdout).toContain('2 passed');
});
