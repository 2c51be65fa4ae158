// The typed face of kernel/index.ts, where each function is described.

import type { Flag, Ptr } from "../../workers/wasm-memory.js";

declare module "../../workers/wasm-memory.js" {
  interface Kernel {
    splitLines(scan: Ptr, from: Ptr, to: Ptr, lineEnd: number, dropsBlank: Flag): number;
    splitRows(scan: Ptr, from: Ptr, to: Ptr, last: Flag, blankRowsEnd: Ptr): number;
    splitArray(scan: Ptr, from: Ptr, to: Ptr): number;
    countLines(from: Ptr, to: Ptr, countsReturns: Flag): number;

    locateLines(scan: Ptr, stripsReturn: Flag): void;
    locateFields(scan: Ptr): number;
    locateMembers(scan: Ptr): number;

    readCells(scan: Ptr, cells: Ptr, asciiOnly: Flag): void;
    readNumber(scan: Ptr, cell: Ptr, from: Ptr, to: Ptr, decimal: number, tail: Ptr): number;
    setBeyond(cell: Ptr, steps: number): void;
    readDate(scan: Ptr, cell: Ptr, from: Ptr, to: Ptr): number;
    setTime(scan: Ptr, cell: Ptr, seconds: number, nanoseconds: number): number;
    commonStyle(cells: Ptr, rows: number, areDates: Flag): number;
    isAscii(from: Ptr, to: Ptr): number;
    judgeUtf8(cells: Ptr, rows: number): number;

    packRecords(scan: Ptr, lead: Ptr, leadBytes: number, offsets: Ptr, data: Ptr): void;
    packValidity(cells: Ptr, rows: number, out: Ptr): void;
    packValues(cells: Ptr, rows: number, out: Ptr): void;
    packBytes(scan: Ptr, cells: Ptr, offsets: Ptr, data: Ptr): void;
  }
}
