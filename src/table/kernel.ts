// The typed face of kernel/index.ts, where each function is described.

import type { Flag, Ptr } from "../workers/heap.js";

declare module "../workers/heap.js" {
  interface Kernel {
    numberRows(words: Ptr, from: number, to: number): void;
    beginPlan(table: Ptr, plan: Ptr, term: number, offset: number): number;
    measureTerm(lane: Ptr, table: Ptr, plan: Ptr, words: Ptr, count: number, stats: Ptr): void;
    mergeStats(table: Ptr, plan: Ptr, stats: Ptr, other: Ptr): void;
    extendPlan(table: Ptr, plan: Ptr, stats: Ptr): number;
    encodeWords(lane: Ptr, table: Ptr, plan: Ptr, words: Ptr, count: number): void;
    resolveTies(
      lane: Ptr,
      table: Ptr,
      words: Ptr,
      count: number,
      term: number,
      offset: number,
    ): void;
    sortGroup(lane: Ptr, table: Ptr, words: Ptr, count: number, term: number, offset: number): void;
    markTies(words: Ptr, count: number): void;
    dropTies(words: Ptr, count: number): number;

    sliceStrings(lane: Ptr, term: Ptr, batch: Ptr, from: number, to: number, slices: Ptr): number;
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
    joinStrings(lane: Ptr, slices: Ptr, words: Ptr, count: number, out: Ptr): number;
    findStandIns(
      lane: Ptr,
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
    measureCodes(lane: Ptr, term: Ptr, batch: Ptr, from: number, to: number, stats: Ptr): void;
    writeCodes(
      lane: Ptr,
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
    countFirsts(words: Ptr, count: number): number;
    endsWithNull(lane: Ptr, table: Ptr, words: Ptr, count: number): number;
    spreadRanks(
      table: Ptr,
      words: Ptr,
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
      lane: Ptr,
      table: Ptr,
      groupTerms: number,
      words: Ptr,
      from: number,
      to: number,
      starts: Ptr,
    ): void;
    markDecidingTerms(lane: Ptr, table: Ptr, terms: number, words: Ptr, count: number): void;
    keepLeading(
      words: Ptr,
      from: number,
      to: number,
      starts: Ptr,
      limit: number,
      taken: Ptr,
    ): number;
    emptySieve(sieve: Ptr, limit: number, parts: number, out: Ptr): number;
    beginSieve(sieve: Ptr, most: number): void;
    siftRows(
      lane: Ptr,
      table: Ptr,
      groupTerms: number,
      limit: number,
      parts: number,
      sieve: Ptr,
      from: number,
      to: number,
      out: Ptr,
    ): number;
    siftAgain(
      lane: Ptr,
      table: Ptr,
      groupTerms: number,
      limit: number,
      words: Ptr,
      count: number,
    ): number;

    spansOfRows(table: Ptr, words: Ptr, count: number, spans: Ptr): void;
    countJumps(table: Ptr, words: Ptr, count: number): number;
    spansOfRanges(table: Ptr, words: Ptr, count: number, spans: Ptr): number;
    coverRows(
      table: Ptr,
      words: Ptr,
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

    orderSegment(lane: Ptr, table: Ptr, words: Ptr, from: number, count: number): number;
    reorderBits(bitmap: Ptr, order: Ptr, count: number, scratch: Ptr): void;
    reorderFixed(values: Ptr, width: number, order: Ptr, count: number, scratch: Ptr): void;
    reorderSlices(slices: Ptr, order: Ptr, count: number, scratch: Ptr, room: number): void;
    reorderStrings(
      offsets: Ptr,
      width: number,
      data: Ptr,
      order: Ptr,
      count: number,
      scratch: Ptr,
    ): void;
  }
}
