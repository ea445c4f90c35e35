import * as z from 'zod';
import { fields } from '../../protocol/schema.ts';
import { visible } from '../../protocol/text.ts';
import { textOf, tooLarge } from '../files/formats/text.ts';

const upload = fields({
  name: z.string().max(4096).optional().describe("The file's name, for error messages"),
  base64: z.base64({ error: "must be the file's bytes in base64" }),
});

export type Upload = z.output<typeof upload>;

/** A file comes inside the request. If a path were taken, any caller could have the server read its own files. */
export const uploadSchema = z
  .unknown()
  .refine((given) => typeof given !== 'string', {
    error: 'cannot be a path, since a request may not name a file to read',
    params: { fix: 'Send the file itself, as { "base64": "…" }.' },
    abort: true,
  })
  .pipe(upload)
  .meta({ ...z.toJSONSchema(upload), $schema: undefined });

/** The file's name and its text. */
export function uploaded({ name = 'The file', base64 }: Upload, limit: number): [string, string] {
  const bytes = Buffer.from(base64, 'base64');
  if (bytes.length > limit) throw tooLarge(visible(name), limit);
  return [visible(name), textOf(visible(name), bytes)];
}
