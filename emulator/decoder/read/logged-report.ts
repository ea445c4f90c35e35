import { clearReportAt, readClearReport, reportDataSize } from '../../../protocol/parse/clear-report.ts';
import type { DecodedSwipe, Found } from '../../../protocol/parse/decoded.ts';
import { moveFields, PROOF } from '../../../protocol/parse/decoded.ts';
import type { Source } from '../../../protocol/parse/source.ts';
import { sourceOf } from '../../../protocol/parse/source.ts';
import { REPORT_BYTES } from '../../../protocol/wire/hid-reports.ts';
/** Reads a clear HID report in a log, which often leaves out the zeros that pad its end. */
export function readLoggedReport(source: Source, start: number): Found<DecodedSwipe> | undefined {
  const name = clearReportAt(source, start);
  if (!name) return undefined;
  const size = REPORT_BYTES[name];
  const report = source.text.slice(start, start + size);
  const dataSize = reportDataSize(source.input, start, name);
  const here = dataSize + report.slice(dataSize).search(/[^\0]|$/);
  if (dataSize > report.length || here === size) return readClearReport(source, start, name);
  const { item } = readClearReport(sourceOf(report.slice(0, here).padEnd(size, '\0'), source), 0, name);
  item.fields = item.fields.flatMap((field) =>
    field.start < here ? { ...field, end: Math.min(field.end, here) } : [],
  );
  moveFields(item, start);
  const hasTrack = item.clear.some((track) => /^[%;\x7f][ -~]/.test(track ?? ''));
  return { item, start, end: start + here, proof: hasTrack ? PROOF.likely : PROOF.doubtful };
}
