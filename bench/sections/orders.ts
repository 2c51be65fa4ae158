// Orders beyond plain keys, over HTTP and back, beside engines that have no wire to cross.

import type { OrderJob } from "../harness/peers.js";
import type { Contender } from "../harness/race.js";
import { scaled } from "../plan.js";
import { NAMES } from "../results.js";
import { ServerProcess } from "../servers/server-process.js";
import { type Bench, LEAST_RUNS, type Section, raceOn } from "./bench.js";
import { type Job, ogive, roundTrip, verifying } from "./over-http.js";

interface OrderCase extends Omit<OrderJob, "shape"> {
  label: string;
  /** Counts in it are those at the stated size. */
  shape?: Record<string, number>;
  locale?: string;
  peers?: string[];
  /** How the job differs that this one is compared with. */
  plain?: Partial<OrderCase>;
}

const BOTH = ["Polars", "DuckDB"];
const BY_KEY = { by: "key", sql: "key" };
const MILLION_NAMES = { table: "names", shape: { distinct: 1e6 } };
const SWEDISH = { by: "key", sql: "key COLLATE sv", locale: "sv" };
/** For the expected order: every number is padded to ten digits. */
const PADDED = String.raw`regexp_replace(regexp_replace(key, '(\d+)', '000000000\1', 'g'), '0*(\d{10})', '\1', 'g')`;

export const ORDER_CASES: Record<string, OrderCase> = {
  nocase: {
    label: "Words, `:nocase`",
    ...MILLION_NAMES,
    by: "key:nocase",
    sql: "lower(key)",
    plain: BY_KEY,
  },
  natural: {
    label: "File names, `:natural`",
    table: "file_names",
    by: "key:natural",
    sql: PADDED,
    plain: BY_KEY,
  },
  "locale-few": {
    label: "10⁴ distinct words, `locale=sv`",
    table: "names",
    shape: { distinct: 1e4 },
    ...SWEDISH,
    peers: ["DuckDB"],
  },
  "locale-many": {
    label: "10⁶ distinct words, `locale=sv`",
    ...MILLION_NAMES,
    ...SWEDISH,
    peers: ["DuckDB"],
  },
  lists: { label: "Lists of integers", table: "lists", ...BY_KEY, peers: BOTH },
  tags: { label: "Lists of words", table: "tags", ...BY_KEY, peers: BOTH },
  structs: { label: "Structs of a word and an integer", table: "structs", ...BY_KEY, peers: BOTH },
  latest: {
    label: "The latest row of each of 10⁵ users",
    table: "events",
    shape: { users: 1e5 },
    by: "time:desc",
    sql: "time DESC",
    per: "user",
    limit: 1,
    peers: BOTH,
  },
  cheapest: {
    label: "The three cheapest of each of 1,000 cities",
    table: "offers",
    shape: { cities: 1000 },
    by: "price",
    sql: "price",
    per: "city",
    limit: 3,
    peers: BOTH,
  },
  "long-string": {
    label: "Words and one string of 6 MB, `:nocase`",
    table: "names",
    shape: { distinct: 1e6, longest: 6e6 },
    by: "key:nocase",
    sql: "lower(key)",
    plain: MILLION_NAMES,
  },
  "long-collated": {
    label: "The same, `locale=sv`",
    table: "names",
    shape: { distinct: 1e6, longest: 6e6 },
    ...SWEDISH,
    plain: MILLION_NAMES,
  },
  "long-list": {
    label: "Lists and one of 10⁶ integers",
    table: "lists",
    shape: { longest: 1e6 },
    ...BY_KEY,
    plain: { shape: {} },
  },
};

async function orderJob(
  bench: Bench,
  { table, shape = {}, by, sql, per, limit, locale }: OrderCase,
  slot: number,
): Promise<Job & { sort: (peer: string) => Promise<number> }> {
  const counts = Object.entries(shape).map(
    ([name, count]) => [name, scaled(bench.plan, count)] as const,
  );
  const sized = { rows: bench.plan.orderRows, ...Object.fromEntries(counts) };
  const loaded = await (
    await bench.peers()
  ).loadOrder({ table, shape: sized, by, sql, per, limit }, slot);
  const given = Object.entries({ by, per, limit, locale }).filter(
    ([, value]) => value !== undefined,
  );
  const query = given.map((pair) => pair.join("=")).join("&");
  return { query, body: loaded.stream, verify: verifying(loaded), sort: loaded.sort };
}

export const orders: Section = async function* (bench) {
  for (const [id, order] of Object.entries(ORDER_CASES)) {
    if (!bench.wants(id)) continue;
    const { label, peers = [], plain } = order;
    bench.progress(`${label}: generating`);
    const job = await orderJob(bench, order, 0);
    const other = plain && (await orderJob(bench, { ...order, ...plain }, 1));
    const samples = await ServerProcess.with(ogive(bench), (server) => {
      const ours = (name: string, trip: Job): Contender => ({
        ...roundTrip(name, server, trip),
        leastRuns: bench.plan.runs,
      });
      return raceOn(bench, label, [
        ours(NAMES.http, job),
        ...(other ? [ours(NAMES.plain, other)] : []),
        ...peers.map((name) => ({ name, run: () => job.sort(name), leastRuns: LEAST_RUNS })),
      ]);
    });
    yield [id, { label, count: bench.plan.orderRows, samples }];
  }
};
