import { dirname } from 'node:path';
import { expect, it } from 'vitest';
import { BIN, run } from '../command.ts';
import { fileWith } from '../support.ts';

/** Keeps each request from waiting, and aims it at something that exists. */
const HOOKS = `import schemathesis

WAITS = ("/until", "/expect-sent", "/next-request")


def shorten(fields):
    for name in ("timeoutMs", "waitForHostMs", "waitMs"):
        if str(fields.get(name)).isdigit() and 1 < int(fields[name]) <= 10000000:
            fields[name] = type(fields[name])(1)


@schemathesis.hook
def before_call(context, case, kwargs):
    # A made-up ID would only ever get 404. The reader and the gateway with this one must outlast the run.
    if "{id}" in case.path and not (case.method == "DELETE" and case.path.endswith("{id}")):
        case.path_parameters["id"] = "default"
    shorten(case.query or {})
    if isinstance(case.body, dict):
        shorten(case.body)
        if (case.path.endswith(WAITS) or "when" in case.body) and case.body.get("timeoutMs") is None:
            case.body["timeoutMs"] = 1
    elif case.path.endswith("/next-request") and case.method == "POST":
        case.body, case.media_type = {"timeoutMs": 1}, "application/json"
`;

/**
 * The checks that are left out ask for more than we promise: that all which fits the schema is taken, although a key
 * or a card is refused for its meaning; and that null is refused, although it stands for no value.
 */
const OPTIONS = `--exclude-checks positive_data_acceptance,negative_data_rejection
  --exclude-operation-id streamEvents --seed 1 --max-examples 5 --phases examples,coverage,fuzzing
  --generation-database none --suppress-health-check all --request-timeout 60 --no-color`;

it('gives Schemathesis no server error, and only the answers that the OpenAPI document describes', async () => {
  const cwd = dirname(fileWith('hooks.py', HOOKS));
  const install = 'python3 -m venv venv && venv/bin/pip install --no-compile schemathesis==4.32.5';
  expect(await run('sh', ['-c', install], { cwd })).toMatchObject({ status: 0 });
  // Requests open ports and make links of their own choosing, so they get a network and a folder to themselves.
  const alone = ['--map-root-user', '--net', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh'];
  const emulator = [
    process.execPath,
    BIN,
    ...'exec --tcp 0 --http 0 --quiet --clock manual --gateway --token secret'.split(' '),
  ];
  const command = 'venv/bin/st run "$SECUREMAG_URL/api/openapi.json" -H "Authorization: Bearer secret" $OPTIONS';
  const env = { OPTIONS, TMPDIR: cwd, PYTHONPATH: cwd, SCHEMATHESIS_HOOKS: 'hooks' };
  const { status, stdout, stderr } = await run('unshare', [...alone, ...emulator, 'sh', '-c', command], { cwd, env });
  expect(status, stdout + stderr).toBe(0);
  expect(stdout).toMatch(/Tested: [4-9]\d.* \d{4} generated/s);
});
