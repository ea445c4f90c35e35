import { execFileSync } from 'node:child_process';

/** Tests of the command and of the package run dist/, so it is built again whenever the source has changed. */
export default function setup(project) {
  const build = () =>
    void execFileSync(process.execPath, ['emulator/build/build.mjs', '--if-changed'], {
      cwd: project.config.root,
      stdio: ['ignore', 'inherit', 'inherit'],
    });
  build();
  project.onTestsRerun(build);
}
