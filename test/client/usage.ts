// Compiled by types.test.ts, never run.

import { createReadStream } from "node:fs";
import { tableFromArrays } from "apache-arrow";
import { Sorter } from "ogive";
import { Client, ResponseError } from "ogive/client";

const ogive = new Client();
const table = tableFromArrays({ price: Int32Array.of(2, 1) });

(await ogive.sort(Float32Array.of(1))).data satisfies Float32Array;
(await ogive.sort(Buffer.of(1), { order: "desc" })).data satisfies Uint8Array;
(await ogive.sort(Int8Array.of(1), { output: "indices" })).data satisfies BigUint64Array;
(await ogive.sort(table)).data.getChild("price")!.get(0) satisfies number | null;
(await ogive.sort(table, { output: "indices" })).data.getChild("index")!.get(0) satisfies
  bigint | null;
(await ogive.sortBatches(table.batches)).report satisfies Promise<{ rows: number }>;
await ogive.sortStream(createReadStream("keys.bin"), { dtype: "uint64", accept: "npy" });
await ogive.sortStream(new Blob([]).stream());

const sorter = await Sorter.start({ threads: 2, memory: "1GiB" });
(await sorter.sort(Float32Array.of(1))).data satisfies Float32Array;

const people = [{ name: "Ada", born: new Date(0) }];
(await sorter.sort(people, { by: "born:desc" })).data satisfies typeof people;
(await ogive.sort(people, { by: "name", output: "indices" })).data satisfies BigUint64Array;
await sorter.sortStream("a.csv", { to: "parquet", schema: ["zip:string"], formulas: "escape" });

// @ts-expect-error Objects come back as objects.
await ogive.sort(people, { by: "name", to: "csv" });
// @ts-expect-error A Sorter keeps no reports.
await sorter.jobs();
// @ts-expect-error A Buffer comes back as a plain Uint8Array.
(await ogive.sort(Buffer.of(1))).data satisfies Buffer;
// @ts-expect-error A plain array has no dtype.
await ogive.sort([3, 1, 2]);
// @ts-expect-error There is no such order.
await ogive.sort(table, { order: "down" });
// @ts-expect-error There is no such code.
export const isBusy = (error: ResponseError) => error.code === "busy";
