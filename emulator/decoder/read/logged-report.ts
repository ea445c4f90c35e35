import { clearReportAt, readClearReport, reportDataSize } from '../../../protocol/parse/clear-report.ts';
import type { FoundTracks } from '../../../protocol/parse/clear-swipe.ts';
import { type FoundSwipe, moveFields, PROOF } from '../../../protocol/parse/decoded.ts';
import { matchAt, type Source, sourceOf } from '../../../protocol/parse/source.ts';
import { MAGTEK_TRACK_BYTES, OUTPUT_DATA_BYTES, REPORT_BYTES } from '../../../protocol/wire/hid-reports.ts';

/** Reads a clear HID report in a log, which often leaves out the zeros that pad its end. */
export function readLoggedReport(source: Source, start: number): FoundSwipe | undefined {
  const name = clearReportAt(source, start);
  if (!name) return undefined;
  const size = REPORT_BYTES[name];
  const report = source.text.slice(start, start + size);
  const dataSize = reportDataSize(source.input, start, name);
  const here = dataSize + report.slice(dataSize).search(/[^\0]|$/);
  if (dataSize > report.length || here === size) return readClearReport(source, start, name);
  const { item } = readClearReport(sourceOf(report.slice(0, here).padEnd(size, '\0'), source), 0, name);
  item.fields = item.fields.filter((field) => field.start < here);
  for (const field of item.fields) field.end = Math.min(field.end, here);
  moveFields(item, start);
  const hasTrack = item.clear.some((track) => /^[%;\x7f][ -~]/.test(track ?? ''));
  return { item, start, end: start + here, proof: hasTrack ? PROOF.likely : PROOF.doubtful };
}

/** A report's header with its three lengths, and whatever is left of its earlier tracks. */
const HEADER_BEFORE = /[\0\x01]{3}(?!\0\0\0)([\0-\x6e]{3})[\0\x01\x03\x04][\s\S]{0,2}[ -_\r\0]{0,230}$/;
const PADDED_TRACKS = /(?:[ -_\r]{3,}\0{8,})+/y;
/** From the start of a track to the end of a report. */
const REPORT_ENDS = [1, 2, 3].map((count) => count * MAGTEK_TRACK_BYTES).concat(OUTPUT_DATA_BYTES);

/** Names clear tracks that are what is left of a HID report. */
export function readDamagedReport({ text }: Source, found: FoundTracks): boolean {
  const { item, start, tracks } = found;
  if (item.problem) return false;
  const padded = matchAt(PADDED_TRACKS, text.slice(start, start + REPORT_BYTES['usb-hid']), 0) ?? '';
  const lengths = HEADER_BEFORE.exec(text.slice(Math.max(start - 240, 0), start))?.[1];
  const first = tracks[0]?.text ?? '';
  if (lengths && (padded || lengths.includes(String.fromCharCode(first.length)))) {
    const message =
      'The tracks of this HID report do not fit the lengths in its header: bytes were lost, such as a USB packet.';
    Object.assign(item, { clear: [null, null, null], warnings: [], problem: { code: 'bad-length', message } });
    found.end = Math.max(found.end, start + padded.replace(/\0+$/, '').length);
  } else {
    const lost = Number(first[0] !== text[start]);
    const [nextTrack, size] = [padded.search(/\0[^\0]/) + 1, padded.length + lost];
    // The next report may add its ID and three statuses to the zeros.
    const fillsReport = REPORT_ENDS.some((end) => size >= end && size <= end + 4);
    if (nextTrack > 0 ? (nextTrack + lost) % MAGTEK_TRACK_BYTES !== 0 : !fillsReport) return false;
    const message = 'These tracks are padded as in a HID report, but the start of that report is missing.';
    item.problem = { code: 'cut-frame', message };
  }
  item.format = 'hid';
  return true;
}
