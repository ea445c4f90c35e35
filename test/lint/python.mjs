// node test/lint/python.mjs [--write]: lints every Python file with ruff, and checks its types with Debian's mypy.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { PositionEncoding, Workspace } from '@astral-sh/ruff-wasm-nodejs';

const ruff = new Workspace(
  { 'line-length': 120, 'target-version': 'py39', lint: { select: ['E', 'F', 'W', 'I', 'B', 'UP'] } },
  PositionEncoding.Utf16,
);
const listing = ['ls-files', '--cached', '--others', '--exclude-standard', '*.py', ':!test/released'];
const files = execFileSync('git', listing, { encoding: 'utf8' }).trim().split('\n');

function findingsIn(file) {
  if (process.argv.includes('--write')) writeFileSync(file, ruff.format(readFileSync(file, 'utf8')));
  const text = readFileSync(file, 'utf8');
  const findings = ruff.check(text).map(({ start_location: { row }, code, message }) => `${row}: ${code} ${message}`);
  if (ruff.format(text) !== text) findings.push('1: It is not formatted. Run this with --write.');
  return findings.map((finding) => `${file}:${finding}`);
}

const findings = files.flatMap(findingsIn);
console.log([...findings, `ruff: ${findings.length} findings in ${files.length} files`].join('\n'));
const mypy = ['-m', 'mypy', '--config-file', 'test/lint/mypy.ini', ...files];
const { status, error } = spawnSync('/usr/bin/python3', mypy, { stdio: 'inherit' });
if (error) throw error;
process.exitCode = findings.length === 0 && status === 0 ? 0 : 1;
