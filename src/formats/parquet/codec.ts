// The library's codecs, for the few pages that are read or changed here. It offers none by itself, but
// the page of a column with one value of a fixed size is that value, compressed.

import { binary, child, i32, writeStruct } from "./thrift.js";
import { batchHead, schemaMessage } from "../arrow/message-writer.js";
import { buildSchema, plainField } from "../arrow/schema.js";
import { fixedBinaryType } from "../arrow/types.js";
import { dispose } from "../../io/dispose.js";
import { Arrays, childOf } from "./arrays.js";
import { excerptOf } from "./excerpt.js";
import { damaged } from "./faults.js";
import { CODEC, DATA, ELEMENT, ENCODING, PAGE, PAGE_KIND, REPETITION, TYPE } from "./fields.js";
import { MAGIC, readerOver } from "./file.js";
import { type Library, withLibrary } from "./library.js";
import { pagesIn } from "./pages.js";

export function propertiesFor(
  library: Library,
  codec: number,
): InstanceType<Library["WriterPropertiesBuilder"]> {
  const { UNCOMPRESSED, SNAPPY, GZIP, BROTLI, ZSTD, LZ4_RAW } = library.Compression;
  const known = {
    [CODEC.none]: UNCOMPRESSED,
    [CODEC.snappy]: SNAPPY,
    [CODEC.gzip]: GZIP,
    [CODEC.brotli]: BROTLI,
    [CODEC.zstd]: ZSTD,
    [CODEC.lz4]: LZ4_RAW,
  };
  return new library.WriterPropertiesBuilder().setCompression(known[codec]);
}

export function decompress(body: Buffer, bytes: number, codec: number, ceiling: number): Buffer {
  if (codec === CODEC.none) return body;
  if (bytes === 0) return Buffer.alloc(0);
  const header = writeStruct({
    [PAGE.kind]: i32(PAGE_KIND.data),
    [PAGE.bytes]: i32(bytes),
    [PAGE.compressedBytes]: i32(body.length),
    [PAGE.data]: child({
      [DATA.values]: i32(1),
      [DATA.encoding]: i32(ENCODING.plain),
      [DATA.definitions]: i32(ENCODING.rle),
      [DATA.repetitions]: i32(ENCODING.rle),
    }),
  });
  const element = {
    [ELEMENT.type]: i32(TYPE.fixed),
    [ELEMENT.length]: i32(bytes),
    [ELEMENT.repetition]: i32(REPETITION.required),
    [ELEMENT.name]: binary(Buffer.from("page")),
  };
  const file = excerptOf(
    readerOver(body),
    { element, children: [] },
    [{ codec, parts: [header, body] }],
    1,
  );
  const [column] = buildSchema([plainField("page", fixedBinaryType(bytes))]).columns;
  return withLibrary(ceiling, (library) => {
    const decoded = library.readParquet(file, { batchSize: 1 }).intoFFI();
    dispose(file);
    if (decoded.numArrays() !== 1) throw damaged("a page cannot be decompressed");
    const address = decoded.arrayAddr(0);
    const memory = new DataView(library.wasmMemory().buffer);
    const arrays = new Arrays(1);
    arrays.add(memory, childOf(memory, address, 0), column, () => undefined);
    const copy = arrays.copy(memory.buffer);
    decoded.free();
    return Buffer.from(copy.buffer, 0, bytes);
  });
}

export async function compress(body: Buffer, codec: number, ceiling: number): Promise<Buffer> {
  if (codec === CODEC.none) return body;
  const fields = [{ ...plainField("page", fixedBinaryType(body.length)), nullable: false }];
  const outline = { rows: 1, nodes: [1, 0], buffers: [0, 0, 0, body.length], viewBuffers: [] };
  const stream = Buffer.concat([
    await schemaMessage({ fields, metadata: [] }),
    batchHead(outline, body.length),
    body,
  ]);
  const file = withLibrary(ceiling, (library) => {
    const properties = propertiesFor(library, codec)
      .setDictionaryEnabled(false)
      .setStatisticsEnabled(library.EnabledStatistics.None);
    return library.writeParquet(library.Table.fromIPCStream(stream), properties.build());
  });
  dispose(stream);
  const read = readerOver(file);
  const [page] = pagesIn(read, { from: MAGIC.length, to: file.length });
  return read(page.body);
}
