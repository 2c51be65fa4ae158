// Makes a batch's nodes from a leaf's levels and values: its own, and those of the lists and structs above it.

import { crc32 } from "node:zlib";
import type { Range } from "../../../workers/scheduling.js";
import type { Ptr } from "../../../workers/wasm-memory.js";
import { bufferOf } from "../../../workers/buffers.js";
import { widen } from "../../arrow/numbers.js";
import type { Step } from "../metadata/nesting.js";
import type { Buffers } from "../../buffers.js";
import {
  type Decoding,
  LeafReader,
  type Levels,
  type Route,
  type Share,
  type Target,
} from "./leaf.js";

/** Gives each list of a fixed size that is null the levels of its items. */
function padded(
  { space, charge }: Decoding,
  levels: Levels,
  step: Step,
  size: number,
  nulls: number,
): Levels {
  const count = levels.count + nulls * (size - 1);
  charge(2 * nulls * size);
  const [definitions, repetitions] = [space.take(count), space.take(count)];
  const bytes = space.wasm.bytes(0, repetitions + count);
  for (let [at, to] = [0, 0]; at < levels.count; at++) {
    const [definition, repetition] = [
      bytes[levels.definitions + at],
      bytes[levels.repetitions + at],
    ];
    const isNull =
      repetition <= step.repetition && definition >= step.least && definition < step.definition;
    for (let item = 0; item < (isNull ? size : 1); item++, to++) {
      bytes[definitions + to] = definition;
      bytes[repetitions + to] = item === 0 ? repetition : step.repetition + 1;
    }
  }
  return { count, definitions, repetitions };
}

export function decodeLeaf(
  task: Decoding,
  route: Route,
  share: Share,
  rows: Range,
  target: Target,
): void {
  const { space } = task;
  const { kernel, wasm } = space;
  const reader = new LeafReader(task, route, share);
  let levels = reader.read(rows);
  if (share.hasPlain || rows.from === 0) reader.passDictionary(target);
  for (const step of route.steps) {
    const { layout, node, definition } = step;
    if (layout.kind === "struct" && !step.isFirst) continue;
    const isList = layout.kind === "list" || layout.kind === "fixedList";
    let [length, slots, sizes] = [levels.count, levels.definitions, 0];
    if (route.repetitions > 0) {
      const { count, definitions, repetitions } = levels;
      [slots, sizes] = [space.take(count), space.take(4 * count)];
      const items = isList ? definition + 1 : 0;
      const { repetition, least } = step;
      length = kernel.findSlots(
        definitions,
        repetitions,
        count,
        repetition,
        least,
        items,
        slots,
        sizes,
      );
    }
    if (length < 0 || (step.repetition === 0 && length !== rows.to - rows.from))
      throw reader.pages.fault("has levels that do not add up to its rows");
    const bitmap = space.bytes(Math.ceil(length / 8));
    const present = kernel.packAtLeast(slots, length, definition, bitmap.byteOffset);
    // A field that allows no nulls has zeros under those of its parent, but 0 may be no code.
    const nulls = step.isOptional || layout.kind === "dictionary" ? length - present : 0;
    if (step.isMapKey && present < length)
      throw reader.pages.fault("has a null among a map's keys");
    const buffers: Buffers = { length, nulls, validity: nulls > 0 ? bitmap : undefined };
    const spread = (width: number): Ptr => {
      if (present === length) return reader.values.ptr;
      const out = space.take(width * length);
      kernel.spreadValues(reader.values.ptr, width, bitmap.byteOffset, length, out);
      return out;
    };

    if (isList) {
      const checksum = crc32(wasm.bytes(sizes, 4 * length));
      if (checksum !== (target.checksums.get(node) ?? checksum))
        throw reader.pages.fault("has other lists than the fields beside it");
      target.checksums.set(node, checksum);
    }
    if (layout.kind === "null") [buffers.nulls, buffers.validity] = [length, undefined];
    else if (layout.kind === "list")
      buffers.main = space.offsets(sizes, length, layout.offsetWidth);
    else if (layout.kind === "fixedList") {
      const isEven = (size: number, at: number): boolean =>
        size === layout.size || wasm.view.getUint8(slots + at) < definition;
      if (!wasm.u32s(sizes, length).every(isEven))
        throw reader.pages.fault("has a list of another size than its type states");
      if (present < length && layout.size > 1)
        levels = padded(task, levels, step, layout.size, length - present);
    } else if (layout.kind === "bytes") {
      buffers.main = space.offsets(spread(4), length, layout.offsetWidth);
      buffers.data = wasm.bytes(reader.data.ptr, reader.data.used);
    } else if (layout.kind === "bits") {
      buffers.main = space.bytes(bitmap.length);
      kernel.packAtLeast(spread(1), length, 1, buffers.main.byteOffset);
    } else if (layout.kind !== "struct") {
      const { widening, held } = route;
      const values = wasm.bytes(spread(held), held * length);
      buffers.main = widening ? space.bytes(widening.to.width * length) : values;
      if (widening) widen(widening, values, bufferOf(buffers.main));
    }
    if (step.isFirst) target.node(node, buffers);
  }
}
