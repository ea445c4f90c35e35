// node test/lint/workflows.mjs: checks the GitHub workflows with actionlint.
import { readdirSync, readFileSync } from 'node:fs';
import { createLinter } from 'actionlint';

const files = readdirSync('.github/workflows').map((name) => `.github/workflows/${name}`);
const lint = await createLinter();
const findings = files.flatMap((file) => lint(readFileSync(file, 'utf8'), file));
for (const { file, line, message } of findings) console.log(`${file}:${line}: ${message}`);
console.log(`actionlint: ${findings.length} findings in ${files.join(', ')}`);
process.exitCode = findings.length === 0 ? 0 : 1;
