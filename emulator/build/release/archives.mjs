// Files are held in memory as `{ path, data, executable }`, so no mode or time of the building machine gets in.
import { createReadStream, createWriteStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import tar from 'tar-stream';
import yazl from 'yazl';

const TIME = '2020-01-01T00:00:00';
const modeOf = ({ executable }) => (executable ? 0o100755 : 0o100644);

export const fileOf = (path, data, executable = false) => ({ path, data: Buffer.from(data), executable });
export const under = (folder, files) => files.map((file) => ({ ...file, path: `${folder}/${file.path}` }));

/** The files of an npm package, without its top folder. */
export async function readPackage(source) {
  const files = [];
  const entries = tar.extract();
  const reading = pipeline(createReadStream(source), createGunzip(), entries);
  for await (const entry of entries) {
    const data = await buffer(entry);
    if (entry.header.type === 'file') files.push({ path: entry.header.name.replace(/^[^/]+\//, ''), data });
  }
  await reading;
  return files;
}

export function writeTarGz(target, files) {
  const pack = tar.pack();
  for (const file of files) pack.entry({ name: file.path, mode: modeOf(file), mtime: new Date(`${TIME}Z`) }, file.data);
  pack.finalize();
  return pipeline(pack, createGzip(), createWriteStream(target));
}

export function writeZip(target, files) {
  const zip = new yazl.ZipFile();
  // A zip file's times are local ones.
  const time = { mtime: new Date(TIME), forceDosTimestamp: true };
  for (const file of files) zip.addBuffer(file.data, file.path, { mode: modeOf(file), ...time });
  zip.end();
  return pipeline(zip.outputStream, createWriteStream(target));
}
