// Shapes whose cost lies in the table: dictionaries, shared bytes and very many columns.

import { MiB } from "#ogive/spec/limits.js";
import type { TableJob } from "../harness/peers.js";
import { median } from "../harness/race.js";
import { scaled } from "../plan.js";
import { type Bench, raceOn } from "../sections/bench.js";
import { tableJob } from "../sections/over-http.js";
import { cancelled } from "./cancel.js";
import { type Shape, type Trial, observe } from "./trial.js";

/** A budget under which none of these need spill. */
const ROOMY = 1024 * MiB;
const VIEW_BYTES = 10_000;
/** A result beyond this is not handed to Python. Its size alone is the failure. */
const VERIFIABLE_BYTES = 1024 * MiB;
const PYARROW = "pyarrow, stream to stream";

/** Sorted by `key`, and sent in the batches in which it was made. */
function load(bench: Bench, table: string, shape: TableJob["shape"]): ReturnType<typeof tableJob> {
  return tableJob(bench, { table, shape, batchRows: shape.rows, by: ["key"] });
}

async function sharedViews(bench: Bench): Promise<Trial> {
  const rows = scaled(bench.plan, 200_000);
  const job = await load(bench, "shared_views", { rows, distinct: 100, length: VIEW_BYTES });
  const upload = job.body.length;
  return {
    ...job,
    room: rows * VIEW_BYTES + 64 * MiB,
    verify: (reply) => {
      if (reply.body.length <= VERIFIABLE_BYTES) return job.verify(reply);
      throw new Error(`The result is ${Math.round(reply.body.length / upload)} times the upload`);
    },
    goals: ({ resultBytes, spilled }) => [
      { what: "Result against upload", unit: "×", value: resultBytes / upload, most: 3 },
      { what: "Spilled against upload", unit: "×", value: spilled / upload, most: 5 },
    ],
  };
}

async function wideAndLong(bench: Bench): Promise<Trial> {
  const job = await load(bench, "wide", { rows: 2000, columns: scaled(bench.plan, 10_000) });
  const goals: Trial["goals"] = async ({ cpuMs }) => {
    const roomy = await observe(bench, ROOMY, job);
    if (roomy.failure) throw new Error(`In memory: ${roomy.failure}`);
    return [{ what: "CPU against in memory", unit: "×", value: cpuMs / roomy.cpuMs, most: 3 }];
  };
  return { ...job, goals };
}

function widest(bench: Bench): ReturnType<typeof tableJob> {
  return load(bench, "wide", { rows: 200, columns: scaled(bench.plan, 20_000) });
}

async function besidePyarrow(bench: Bench): Promise<Trial> {
  const job = await widest(bench);
  const goals: Trial["goals"] = async ({ ms }) => {
    const rival = { name: PYARROW, run: () => job.loaded.sort(PYARROW) };
    const samples = await raceOn(bench, "A wide table", [rival], { runs: 3 });
    return [
      { what: "Time against pyarrow", unit: "×", value: ms / median(samples[PYARROW]), most: 4 },
    ];
  };
  return { ...job, goals };
}

/** It may be sorted, or refused at once and for its columns. */
async function sortedOrRefused(bench: Bench): Promise<Trial> {
  const job = await widest(bench);
  return {
    ...job,
    alsoAccepts: 413,
    verify: (reply) => {
      if (reply.status === 200) return job.verify(reply);
      const { detail } = JSON.parse(reply.body.toString()) as { detail: string };
      if (/dictionar/i.test(detail) || !/column|schema/i.test(detail)) {
        throw new Error(`The refusal names the wrong cause: ${detail}`);
      }
    },
    goals: ({ status, ms }) =>
      status === "200" ? [] : [{ what: "Time to refusal", unit: "ms", value: ms, most: 1000 }],
  };
}

const VIEWS = "200,000 views of 100 strings of 10 KB";

export const TABLE_SHAPES: Record<string, Shape> = {
  "dictionary-columns": {
    label: "Ten rows of 1,000 dictionary columns",
    budget: 64 * MiB,
    prepare: (bench) =>
      load(bench, "dictionary_columns", { rows: 10, columns: scaled(bench.plan, 1000) }),
  },
  "own-dictionaries": {
    label: "200 batches, each with its own dictionary out of 10,000 strings",
    budget: 64 * MiB,
    prepare: (bench) =>
      load(bench, "own_dictionaries", {
        rows: 200 * scaled(bench.plan, 5000),
        batches: 200,
        distinct: 10_000,
      }),
  },
  "growing-dictionary": {
    label: "A dictionary that grows to 100,000 strings, sent 40 times",
    budget: 64 * MiB,
    prepare: (bench) => {
      const size = 40 * scaled(bench.plan, 2500);
      return load(bench, "growing_dictionary", { rows: 2 * size, batches: 40, distinct: size });
    },
  },
  views: { label: VIEWS, budget: 256 * MiB, prepare: sharedViews },
  "views-tight": { label: `${VIEWS}, on the least budget`, budget: 8 * MiB, prepare: sharedViews },
  "views-cancelled": {
    label: `${VIEWS}, cancelled`,
    budget: 256 * MiB,
    prepare: async (bench) => cancelled(await sharedViews(bench)),
  },
  "wide-spilled": { label: "10,000 columns of 2,000 rows", budget: 64 * MiB, prepare: wideAndLong },
  wide: { label: "20,000 columns of 200 rows", budget: 256 * MiB, prepare: besidePyarrow },
  "wide-tight": {
    label: "20,000 columns of 200 rows, on the least budget",
    budget: 8 * MiB,
    prepare: sortedOrRefused,
  },
};
