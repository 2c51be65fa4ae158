// The work of readers and writers that runs on the workers: tasks, and transforms.

export { decompressBody } from "./arrow/decompress.js";
export { fitBatch } from "./arrow/fitting.js";
export { decodeZstd } from "./compression/zstd.js";
export { findPartitions } from "./hive/partitions.js";
export { parseArray } from "./json/parse.js";
export { adoptValues } from "./packed/adopt.js";
export { hasNonFinite, printValues } from "./packed/print.js";
export { readFooter } from "./parquet/metadata/footer.js";
export { fitsIndex } from "./parquet/reading/categories.js";
export { stagePart, fillPart } from "./parquet/reading/decode.js";
export { joinVariants } from "./parquet/reading/join.js";
export { planSplits } from "./parquet/reading/splits.js";
export { surveyFile } from "./parquet/reading/survey.js";
export { rehearse } from "./parquet/rehearsal.js";
export { encodeGroups } from "./parquet/writing/encode.js";
export { encodeFile, writeEnding } from "./parquet/writing/ending.js";
export { planResult } from "./parquet/writing/plan.js";
export { recodeIn, recodeOut } from "./text/charsets/recode.js";
export { unrankBytes } from "./text/charsets/western.js";
export { examineChunk } from "./text/converting/examine.js";
export { packChunk } from "./text/converting/pack.js";
export { parseChunk } from "./text/converting/parse.js";
export { splitText } from "./text/scanning/split.js";
export { planAll } from "./text/sniffing/plan-all.js";
export { planJson } from "./text/sniffing/plan-json.js";
export { planRows } from "./text/sniffing/plan-rows.js";
export { findTop } from "./text/sniffing/top.js";
