// `cluster`: the kernel's Hilbert index, and jobs that order their rows by it.

import * as A from "apache-arrow";
import { afterAll, describe, expect, test } from "vitest";
import { Sorter } from "#ogive/embedded/index.js";
import { sampleOf } from "#ogive/engine/table/sample.js";
import { AXIS_BITS, CURVE_BYTES, SAMPLE_ROWS } from "#ogive/table/layout.js";
import { random } from "../../../bench/data/random.js";
import { writeArrow } from "../../support/arrow.js";
import { shuffle } from "../../support/columns.js";
import { expectProblem, reportOf, sort, sorted } from "../../support/http.js";
import { usePool } from "../../support/kernel.js";
import { useServer } from "../../support/server.js";
import { keyColumn, rowNumbers } from "../../support/tables.js";
import { GROUPING, MANY_PASSES, PARTITIONING, SPILLING } from "../../support/tuning.js";

const place = usePool(1);
const server = useServer();
const others = [{ ...GROUPING, ...PARTITIONING }, SPILLING, MANY_PASSES].map((tuning) =>
  useServer({}, tuning),
);
const sorter = await Sorter.start();
afterAll(() => sorter.close());

/** The points of a cube in the curve's order: a smaller curve in each corner, turned to meet the next. */
function plainCurve(axes, levels) {
  if (levels === 0) return [Array(axes).fill(0)];
  const [inner, half] = [plainCurve(axes, levels - 1), 2 ** (levels - 1)];
  const gray = (step) => step ^ (step >> 1);
  return Array.from({ length: 2 ** axes }, (_, step) => {
    const entry = step && gray((step - 1) & ~1);
    const turn = step && Math.log2(gray((step - 1) | 1) ^ gray((((step - 1) | 1) + 1) % 2 ** axes));
    const ownTurn = step === 2 ** axes - 1 ? 0 : turn;
    return inner.map((point) =>
      point.map((_, axis) => {
        const own = point[(axis - ownTurn - 1 + 2 * axes) % axes];
        const bit = (bits) => (bits >> ((axis - 1 + axes) % axes)) & 1;
        return bit(gray(step)) * half + (bit(entry) ? half - 1 - own : own);
      }),
    );
  }).flat();
}

function indicesOf(points) {
  const packed = BigUint64Array.from(points, (point) =>
    point.reduceRight((all, own) => (all << 16n) | BigInt(own), 0n),
  );
  const placed = place(packed);
  const [table, axes] = [placed.guarded(CURVE_BYTES), points[0].length];
  placed.wasm.kernel.tabulateHilbert(table, axes);
  placed.wasm.kernel.hilbertInto(table, axes, placed.keys, points.length, placed.keys);
  return [...placed.read()];
}

const distance = (a, b) => a.reduce((sum, own, axis) => sum + Math.abs(own - b[axis]), 0);

describe.each([
  [2, 5],
  [3, 3],
  [4, 2],
])("the curve through %i axes", (axes, levels) => {
  const curve = plainCurve(axes, levels);

  test("the reference visits each point once, a step at a time", () => {
    expect(new Set(curve.map(String)).size).toBe(2 ** (axes * levels));
    expect(curve.slice(1).filter((point, at) => distance(point, curve[at]) !== 1)).toEqual([]);
  });

  test("the index starts with the reference's, whatever the low bits are", () => {
    const [next, side] = [random(axes), 2 ** (AXIS_BITS - levels)];
    const points = curve.map((point) => point.map((own) => Math.floor((own + next()) * side)));
    const leading = indicesOf(points).map((index) => Number(index / BigInt(side) ** BigInt(axes)));
    expect(leading).toEqual([...curve.keys()]);
  });

  test("at its finest, each point has neighbours before and after it", () => {
    const next = random(7);
    for (let draw = 0; draw < 200; draw++) {
      const point = Array.from(
        { length: axes },
        () => 1 + Math.floor(next() * (2 ** AXIS_BITS - 2)),
      );
      const around = point.flatMap((own, axis) => [-1, 1].map((by) => point.with(axis, own + by)));
      const [index, ...near] = indicesOf([point, ...around]);
      expect(near).toEqual(expect.arrayContaining([index - 1n, index + 1n]));
    }
  });

  test("a job walks a grid along it, whatever the columns' scales", async () => {
    const rows = shuffle(curve.map((point, step) => ({ ...point.map((own) => 9 ** own), step })));
    const { data } = await sorter.sort(rows, { cluster: [...curve[0].keys()].join() });
    expect(data.map(({ step }) => step)).toEqual([...curve.keys()]);
  });
});

test.each([1, 2048, 2049, 1e6, 2 ** 40 + 5])(
  "the sample of %i rows has one of each stretch",
  (rows) => {
    const sample = sampleOf(rows);
    const stretchOf = (row) => Math.ceil(((row + 1) * sample.length) / rows) - 1;
    expect(sample.map(stretchOf)).toEqual([...Array(Math.min(rows, SAMPLE_ROWS)).keys()]);
  },
);

test("the sample follows no period of the rows", () => {
  expect(new Set(sampleOf(2 ** 21).map((row) => row % 64)).size).toBe(64);
});

describe("jobs", () => {
  const [rows, next] = [20_000, random(5)];
  const drawn = (draw) => [new A.Float64(), Array.from({ length: rows }, draw)];
  const table = {
    even: drawn(next),
    lumpy: drawn(() => Math.floor(3 * next()) + next() / 1e9),
    few: keyColumn("int64", rows, { distinct: 9 }),
    rare: drawn(() => (next() < 0.9 ? null : next())),
    city: keyColumn("dictionary", rows, { distinct: 40 }),
    name: keyColumn("utf8", rows),
    row: rowNumbers(rows),
  };

  test.each([
    [
      { cluster: "even,lumpy,few,rare" },
      ["good_fit", "poor_fit", "many_duplicates", "small_input"],
    ],
    [{ cluster: "name,city", by: "few:desc", output: "indices" }, ["not_numeric", "not_numeric"]],
  ])("%j is the same when it is grouped or spills", async (options, reasons) => {
    const rowsOf = ({ body }) => A.tableFromIPC(body).getChild(options.output ? "index" : "row");
    const expected = await sorted(server, options, writeArrow(table));
    const { cluster } = await reportOf(server, expected);
    expect(cluster.map(({ reason }) => reason)).toEqual(reasons);
    expect(new Set(rowsOf(expected)).size).toBe(rows);
    for (const [at, other] of others.entries()) {
      const response = await sorted(other, options, writeArrow(table, { batchRows: 2500 + at }));
      const report = await reportOf(other, response);
      expect([report.cluster, report.spill.runs > 0]).toEqual([cluster, at > 0]);
      expect(rowsOf(response).toArray()).toEqual(rowsOf(expected).toArray());
    }
  });

  const text = Buffer.from("a,b,c,d,e\n1,x,2,0,0\n1,x,1,0,0\n1,x,2,1,0\n");

  test("by breaks ties, and then the upload's order", async () => {
    const { body } = await sorted(server, { cluster: "a,b", by: "c" }, text);
    expect(`${body}`).toBe("a,b,c,d,e\n1,x,1,0,0\n1,x,2,0,0\n1,x,2,1,0\n");
    expect(`${(await sorted(server, { cluster: "a,b" }, Buffer.from("a,b\n"))).body}`).toBe(
      "a,b\n",
    );
  });

  test("by may name a column of the curve, and then orders each of its points", async () => {
    const upload = Buffer.from(`a,b\n${[...Array(20_000).keys()].map((a) => `${a},x\n`).join("")}`);
    const { body } = await sorted(server, { cluster: "a,b", by: "a:desc" }, upload);
    const found = `${body}`.match(/\d+/g).map(Number);
    expect(found.filter((a, at) => a === found[at - 1] - 1).length).toBeGreaterThan(15_000);
  });

  test.each([
    [{ cluster: "a" }, "names 1"],
    [{ cluster: "a,a" }, "names 1"],
    [{ cluster: "a,b,c,d,e" }, "names 5"],
    [{ cluster: "a,f" }, 'cluster: "f" names no column'],
    [{ cluster: "a,b", distinct: true }, "distinct"],
    [{ cluster: "a,b", limit: 0 }, "limit"],
    [{ cluster: "a,b", per: "c" }, "go with per"],
  ])("%j is refused", async (options, words) => {
    expectProblem(await sort(server, options, text), "invalid_option", words);
  });
});
