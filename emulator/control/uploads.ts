import { mistake, type Option, option, requiring } from '../../protocol/options.ts';
import { visible } from '../../protocol/text.ts';
import { textOf, tooLarge } from '../files/formats/text.ts';

export type Upload = { name?: string | undefined; base64: string };

const BASE64 = /^(?:[0-9a-zA-Z+/]{4})*(?:[0-9a-zA-Z+/]{2}==|[0-9a-zA-Z+/]{3}=)?$/;
const BASE64_JSON = { type: 'string', format: 'base64', contentEncoding: 'base64', pattern: BASE64.source };
const base64 = option.custom(BASE64_JSON, (given) => {
  if (typeof given === 'string' && BASE64.test(given)) return given;
  throw mistake("must be the file's bytes in base64");
});
const name = option.text(0, 4096, "The file's name, for error messages");
const FILE = requiring(['base64'], option.fields({ name, base64 }));

/** A file comes inside the request. If a path were taken, any caller could have the server read its own files. */
export function upload(help: string): Option<Upload> {
  const read = (given: unknown): Upload => {
    if (typeof given !== 'string') return FILE.read(given);
    const fix = 'Send the file itself, as { "base64": "…" }.';
    throw mistake('cannot be a path, since a request may not name a file to read', fix);
  };
  return option.custom(FILE.json, read, help);
}

/** The file's name and its text. */
export function uploaded({ name = 'The file', base64 }: Upload, limit: number): [string, string] {
  const bytes = Buffer.from(base64, 'base64');
  if (bytes.length > limit) throw tooLarge(visible(name), limit);
  return [visible(name), textOf(visible(name), bytes)];
}
