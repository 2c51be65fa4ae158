// The typed face of kernel/index.ts, where each function is described.

import type { Flag, Ptr } from "../workers/wasm-memory.js";

declare module "../workers/wasm-memory.js" {
  interface Kernel {
    numberRows(sortKeys: Ptr, from: number, to: number): void;
    beginPlan(table: Ptr, plan: Ptr, term: number, offset: number): number;
    measureTerm(
      scratch: Ptr,
      table: Ptr,
      plan: Ptr,
      sortKeys: Ptr,
      count: number,
      stats: Ptr,
    ): void;
    mergeStats(table: Ptr, plan: Ptr, stats: Ptr, other: Ptr): void;
    extendPlan(table: Ptr, plan: Ptr, stats: Ptr): number;
    encodeSortKeys(scratch: Ptr, table: Ptr, plan: Ptr, sortKeys: Ptr, count: number): void;
    resolveTies(
      scratch: Ptr,
      table: Ptr,
      sortKeys: Ptr,
      count: number,
      term: number,
      offset: number,
    ): void;
    sortGroup(
      scratch: Ptr,
      table: Ptr,
      sortKeys: Ptr,
      count: number,
      term: number,
      offset: number,
    ): void;
    markTies(sortKeys: Ptr, count: number): void;
    dropTies(sortKeys: Ptr, count: number): number;

    sliceStrings(
      scratch: Ptr,
      term: Ptr,
      batch: Ptr,
      from: number,
      to: number,
      slices: Ptr,
    ): number;
    mapStrings(
      slices: Ptr,
      count: number,
      longest: number,
      map: Ptr,
      mapsAscii: Flag,
      zero: number,
      out: Ptr,
      end: Ptr,
    ): number;
    joinStrings(scratch: Ptr, slices: Ptr, sortKeys: Ptr, count: number, out: Ptr): number;
    findStandIns(
      scratch: Ptr,
      slices: Ptr,
      total: number,
      cells: Ptr,
      seed: bigint,
      from: number,
      to: number,
      standIns: Ptr,
    ): number;
    collectDistinct(slices: Ptr, standIns: Ptr, from: number, to: number, out: Ptr): number;
    placeDistinct(
      values: Ptr,
      width: number,
      standIns: Ptr,
      from: number,
      to: number,
      out: Ptr,
    ): void;
    followStandIns(width: number, standIns: Ptr, from: number, to: number, out: Ptr): void;
    measureCodes(scratch: Ptr, term: Ptr, batch: Ptr, from: number, to: number, stats: Ptr): void;
    writeCodes(
      scratch: Ptr,
      term: Ptr,
      batch: Ptr,
      from: number,
      to: number,
      least: bigint,
      ofNull: bigint,
      width: number,
      hasNullByte: Flag,
      stride: number,
      out: Ptr,
    ): void;
    sliceLists(
      batch: Ptr,
      node: number,
      offsetWidth: number,
      hasSizes: Flag,
      size: number,
      from: number,
      to: number,
      codes: Ptr,
      stride: number,
      slices: Ptr,
    ): void;
    countFirsts(sortKeys: Ptr, count: number): number;
    endsWithNull(scratch: Ptr, table: Ptr, sortKeys: Ptr, count: number): number;
    spreadRanks(
      table: Ptr,
      sortKeys: Ptr,
      count: number,
      before: number,
      ofNull: number,
      out: Ptr,
    ): void;
    spreadRuns(
      batch: Ptr,
      endsNode: number,
      width: number,
      ranksNode: number,
      from: number,
      to: number,
      out: Ptr,
    ): void;

    findGroups(
      scratch: Ptr,
      table: Ptr,
      groupTerms: number,
      sortKeys: Ptr,
      from: number,
      to: number,
      starts: Ptr,
    ): void;
    markDecidingTerms(scratch: Ptr, table: Ptr, terms: number, sortKeys: Ptr, count: number): void;
    keepLeading(
      sortKeys: Ptr,
      from: number,
      to: number,
      starts: Ptr,
      limit: number,
      taken: Ptr,
    ): number;
    emptyPrefilter(prefilter: Ptr, limit: number, parts: number, out: Ptr): number;
    beginPrefilter(prefilter: Ptr, most: number): void;
    prefilterRows(
      scratch: Ptr,
      table: Ptr,
      groupTerms: number,
      limit: number,
      parts: number,
      prefilter: Ptr,
      from: number,
      to: number,
      out: Ptr,
    ): number;
    prefilterAgain(
      scratch: Ptr,
      table: Ptr,
      groupTerms: number,
      limit: number,
      sortKeys: Ptr,
      count: number,
    ): number;

    spansOfRows(table: Ptr, sortKeys: Ptr, count: number, spans: Ptr): void;
    countJumps(table: Ptr, sortKeys: Ptr, count: number): number;
    spansOfRanges(table: Ptr, sortKeys: Ptr, count: number, spans: Ptr): number;
    coverRows(
      table: Ptr,
      sortKeys: Ptr,
      count: number,
      shift: number,
      cells: Ptr,
      cellCount: number,
      order: Ptr,
      spans: Ptr,
      most: number,
    ): number;
    pickBits(bitmap: Ptr, order: Ptr, count: number, out: Ptr): number;
    pickFixed(values: Ptr, width: number, order: Ptr, count: number, out: Ptr): void;
    commonLength(offsets: Ptr, width: number, count: number): number;
    pickStrings(
      offsets: Ptr,
      width: number,
      data: Ptr,
      order: Ptr,
      count: number,
      start: number,
      ends: Ptr,
      text: Ptr,
    ): number;
    gatherBits(spans: Ptr, end: Ptr, node: number, field: number, out: Ptr): number;
    gatherFixed(spans: Ptr, end: Ptr, node: number, width: number, singles: Flag, out: Ptr): void;
    gatherOffsets(
      spans: Ptr,
      end: Ptr,
      node: number,
      width: number,
      out: Ptr,
      children: Ptr,
    ): number;
    gatherBytes(spans: Ptr, end: Ptr, node: number, out: Ptr): void;
    gatherViewData(
      spans: Ptr,
      end: Ptr,
      node: number,
      views: Ptr,
      standsAlone: Flag,
      data: Ptr,
      room: number,
    ): number;
    gatherEntries(spans: Ptr, end: Ptr, node: number, map: Ptr, width: number, out: Ptr): void;
    gatherRowNumbers(spans: Ptr, end: Ptr, out: Ptr): void;

    countOnes(bitmap: Ptr, length: number): number;
    findBadOffset(batch: Ptr, node: number, width: number, limit: number): number;
    findBadIndex(batch: Ptr, node: number, limit: number): number;
    findBadText(batch: Ptr, node: number, width: number): number;
    startCharacters(batch: Ptr, node: number, width: number): number;
    measureViews(batch: Ptr, node: number): number;
    findBadViewText(batch: Ptr, node: number): number;
    validTextBytes(ptr: Ptr, length: number): number;

    hashBytes(ptr: Ptr, length: number, seed: bigint): number;
    equalBytes(a: Ptr, b: Ptr, length: number): number;

    orderSegment(scratch: Ptr, table: Ptr, sortKeys: Ptr, from: number, count: number): number;
    reorderBits(bitmap: Ptr, order: Ptr, count: number, spare: Ptr): void;
    reorderFixed(values: Ptr, width: number, order: Ptr, count: number, spare: Ptr): void;
    reorderSlices(slices: Ptr, order: Ptr, count: number, spare: Ptr, room: number): void;
    reorderStrings(
      offsets: Ptr,
      width: number,
      data: Ptr,
      order: Ptr,
      count: number,
      spare: Ptr,
    ): void;
  }
}
