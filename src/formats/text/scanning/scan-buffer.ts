// A scan buffer is the memory in which one chunk of text is scanned: the text, its records,
// and a cell for each key of each. Several are in use at a time, each for one chunk after another.

import { KiB, MiB } from "../../../spec/limits.js";
import { type Ptr, type WasmMemory, alignUp } from "../../../workers/wasm-memory.js";
import { OVERREAD } from "../../../workers/layout.js";
import { type Region, bytesIn, partOf } from "../../../workers/region.js";
import { inOtherCase } from "../charsets/charset.js";
import * as L from "../layout.js";
import { MAX_DRESSED_LENGTH } from "../converting/numbers.js";
import { BLANKS } from "../options.js";
import type { Field, Syntax } from "../plan.js";
import type { TaskContext } from "../../task-context.js";

/** This much text is worth its hops to the workers, and stays in the processor's last cache. */
const MAX_TEXT_BYTES = 4 * MiB;
const MIN_TEXT_BYTES = 64 * KiB;
/** A shorter text is cut into this many chunks, so that the workers start early, but into no small ones. */
const LEAST_CHUNKS = 16;
const SMALL_TEXT_BYTES = 512 * KiB;
/** More workers than this would outrun any upload. */
const MAX_SCAN_BUFFERS = 8;
/** The buffers' text takes at most this share of the budget, and their cells about as much. */
const BUDGET_SHARE = 1 / 32;
/** A buffer lists one record for so many bytes of text. Shorter ones leave part of it empty. */
const BYTES_PER_ROW = 32;
/** For a line end that the file lacks, and the sentinel. */
const TEXT_SPARE_BYTES = 2 * OVERREAD;
/** For a number in its bare spelling, and its tail. */
const SCRATCH_BYTES = 2 * (MAX_DRESSED_LENGTH + OVERREAD);

/** What all the scan buffers of a job have in common. Each string is a byte string. */
export interface ScanSetup {
  syntax: Syntax;
  /** For each key. One whose cells are copied from another has none. */
  fields: Field[][];
  na: string[];
  /** What is put before each record. */
  lead: string;
}

interface ScanBufferSize {
  textBytes: number;
  mostRows: number;
}

export interface ScanBuffer extends ScanBufferSize {
  scan: Ptr;
  /** It is longer than `textBytes`. */
  text: Region;
  records: Ptr;
  cells: Ptr;
  lead: Region;
  scratch: Region;
}

export type Scanned = Pick<Chunk, "scanBuffer" | "syntax">;

/** Whole records that lie at the start of a scan buffer's text. */
export interface Chunk {
  scanBuffer: ScanBuffer;
  syntax: Syntax;
  /** With the blank lines and the commas between the records. */
  bytes: number;
  rows: number;
  recordBytes: number;
  isAscii: boolean;
  /** The number of its first line in its file. */
  line: number;
  /** The line ends in its bytes. */
  lines: number;
}

/** `length` is the text's, or Infinity. With `justOne`, it is sized as one of several. */
export async function takeScanBuffers(
  context: TaskContext,
  setup: ScanSetup,
  length: number,
  justOne = false,
): Promise<ScanBuffer[]> {
  const most = Math.min(MAX_SCAN_BUFFERS, context.tasks.threads + 2);
  const affordable = Math.max(MIN_TEXT_BYTES, Math.floor((BUDGET_SHARE * context.budget) / most));
  const useful = Math.max(SMALL_TEXT_BYTES, Math.ceil(length / LEAST_CHUNKS));
  const textBytes = Math.min(MAX_TEXT_BYTES, affordable, useful, length + KiB);
  const rowBytes = Math.max(BYTES_PER_ROW, (setup.fields.length * L.CELL_BYTES) / 2);
  const mostRows = Math.ceil(textBytes / rowBytes) + (setup.syntax.footerRows ?? 0);
  const size = { textBytes, mostRows };
  const count = justOne ? 1 : Math.max(1, Math.min(most, Math.ceil(length / textBytes)));
  const scanBuffers: ScanBuffer[] = [];
  while (scanBuffers.length < count) {
    const region = await context.keep(scanBufferBytes(setup, size));
    scanBuffers.push(setUpScanBuffer(context.wasm, region, setup, size));
  }
  return scanBuffers;
}

function partSizes({ fields, na, lead }: ScanSetup, size: ScanBufferSize): number[] {
  const { textBytes, mostRows } = size;
  const all = fields.flat();
  const strings = [lead, ...na, ...all.map(({ path = "" }) => path + path)];
  return [
    L.SCAN_BYTES,
    all.length * L.FIELD_BYTES,
    8 * na.length,
    strings.join("").length + OVERREAD,
    SCRATCH_BYTES,
    mostRows * L.RECORD_BYTES,
    mostRows * fields.length * L.CELL_BYTES,
    textBytes + TEXT_SPARE_BYTES,
  ].map((bytes) => alignUp(bytes, 64));
}

export function scanBufferBytes(setup: ScanSetup, size: ScanBufferSize): number {
  return partSizes(setup, size).reduce((sum, bytes) => sum + bytes);
}

function writeDialect(wasm: WasmMemory, scan: Region, syntax: Syntax): void {
  const { delimiter, quote, escape, mostFields = 0, lineFields = 0 } = syntax;
  const bytes = bytesIn(wasm, scan).fill(0);
  const write = (character: string, at: number): number => bytes.write(character, at, 4, "latin1");
  if (delimiter === BLANKS) wasm.setU32(scan.ptr + L.SCAN_BLANKS, 1);
  else wasm.setU32(scan.ptr + L.SCAN_DELIMITER_BYTES, write(delimiter, L.SCAN_DELIMITER));
  wasm.setU32(scan.ptr + L.SCAN_QUOTE_BYTES, write(quote, L.SCAN_QUOTE));
  wasm.setU32(scan.ptr + L.SCAN_ESCAPE_BYTES, write(escape, L.SCAN_ESCAPE));
  wasm.setU32(scan.ptr + L.SCAN_MOST_FIELDS, mostFields);
  wasm.setU32(scan.ptr + L.SCAN_LINE_FIELDS, lineFields);
}

/** Hands out the parts of a region, one after another. */
function allocatorOf(region: Region): (bytes: number) => Region {
  let used = 0;
  return (bytes) => {
    used += bytes;
    return partOf(region, used - bytes, bytes);
  };
}

export function setUpScanBuffer(
  wasm: WasmMemory,
  region: Region,
  setup: ScanSetup,
  size: ScanBufferSize,
): ScanBuffer {
  const parts = partSizes(setup, size).map(allocatorOf(region));
  const [scan, list, nulls, strings, scratch, records, cells, text] = parts;
  const allocateString = allocatorOf(strings);
  const store = (string: string): Region => {
    const part = allocateString(string.length);
    bytesIn(wasm, part).write(string, "latin1");
    return part;
  };
  const fields = setup.fields
    .flatMap((ways, key) => ways.map((way) => ({ way, key })))
    .sort((a, b) => (a.way.position ?? 0) - (b.way.position ?? 0));
  fields.forEach(({ key, way: { position = -1, path, isSelf = false, family = 0 } }, index) => {
    const field = list.ptr + index * L.FIELD_BYTES;
    wasm.setU32(field + L.FIELD_KEY, key);
    wasm.setU32(field + L.FIELD_POSITION, position);
    wasm.setU32(field + L.FIELD_NAME, path === undefined ? 0 : store(path + inOtherCase(path)).ptr);
    wasm.setU32(field + L.FIELD_NAME_BYTES, path?.length ?? 0);
    wasm.setU32(field + L.FIELD_SELF, Number(isSelf));
    wasm.setU32(field + L.FIELD_FAMILY, family);
  });
  setup.na.forEach((spelling, index) => {
    wasm.u32s(nulls.ptr + 8 * index, 2).set([store(spelling).ptr, spelling.length]);
  });

  writeDialect(wasm, scan, setup.syntax);
  wasm.setU32(scan.ptr + L.SCAN_RECORDS, records.ptr);
  wasm.setU32(scan.ptr + L.SCAN_MOST_ROWS, size.mostRows);
  wasm.setU32(scan.ptr + L.SCAN_CELLS, cells.ptr);
  wasm.setU32(scan.ptr + L.SCAN_FIELDS, list.ptr);
  wasm.setU32(scan.ptr + L.SCAN_FIELD_COUNT, fields.length);
  wasm.setU32(scan.ptr + L.SCAN_NULLS, nulls.ptr);
  wasm.setU32(scan.ptr + L.SCAN_NULL_COUNT, setup.na.length);
  return {
    textBytes: size.textBytes,
    mostRows: size.mostRows,
    scan: scan.ptr,
    text,
    records: records.ptr,
    cells: cells.ptr,
    lead: store(setup.lead),
    scratch,
  };
}

/** The first cell of a key. */
export function cellsOf({ cells, mostRows }: ScanBuffer, key: number): Ptr {
  return cells + key * mostRows * L.CELL_BYTES;
}

/** The line ends from the start of the text up to an address. */
export function linesBefore(wasm: WasmMemory, { scanBuffer, syntax }: Scanned, to: Ptr): number {
  if (syntax.lineEnd === "\0") {
    const before = bytesIn(wasm, scanBuffer.text, 0, to - scanBuffer.text.ptr);
    return before.reduce((count, byte) => count + Number(byte === 0), 0);
  }
  const countsReturns = syntax.records === "rows" || syntax.lineEnd === "\r";
  return wasm.kernel.countLines(scanBuffer.text.ptr, to, countsReturns);
}

export function startOfRecord(wasm: WasmMemory, { records }: ScanBuffer, row: number): Ptr {
  return wasm.u32(records + row * L.RECORD_BYTES);
}
