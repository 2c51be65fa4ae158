// The benchmark's figures are worth only as much as its checks, so these feed them wrong results.

import { once } from "node:events";
import { createServer } from "node:net";
import { setImmediate as tick } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { DATASETS } from "../../bench/datasets.js";
import { ColumnCheck, Multiset, bytesOf } from "../../bench/harness/column-check.js";
import { Connection } from "../../bench/harness/connection.js";
import { geometricMean, median, race } from "../../bench/harness/race.js";
import { verifyStream } from "../../bench/sections/spill.js";

describe("a race", () => {
  test("takes turns, drops the warm-up, and gives a slow contender fewer runs", async () => {
    const order = [];
    const contender = (name, ms, leastRuns?) => ({
      name,
      leastRuns,
      run: () => ms + order.push(name),
    });
    const contenders = [contender("a", 0), contender("b", 1000), contender("c", 1000, 2)];
    const samples = await race(contenders, { runs: 3, allowanceMs: 100, warmUp: true });
    expect(order.join("")).toBe("abcabcaca");
    expect(samples).toEqual({ a: [4, 7, 9], b: [1005], c: [1006, 1008] });
  });

  test("counts the first run of a very slow contender, unless it needs several", async () => {
    const slowFirst = (name, leastRuns) => {
      const times = [9000, 8000, 7000];
      return { name, leastRuns, run: () => times.shift() };
    };
    const samples = await race([slowFirst("a", 1), slowFirst("b", 2)], {
      runs: 3,
      allowanceMs: 100,
      warmUp: true,
    });
    expect(samples).toEqual({ a: [9000], b: [8000, 7000] });
  });

  test("names the contender whose result was wrong", async () => {
    const contenders = [{ name: "b", run: () => Promise.reject(new Error("out of order")) }];
    await expect(race(contenders, { runs: 1, allowanceMs: 1, warmUp: false })).rejects.toThrow(
      "b: out of order",
    );
  });

  test("is summed up by medians and geometric means", () => {
    expect([median([10, 1, 2]), median([10, 1, 2, 4])]).toEqual([2, 3]);
    expect(geometricMean([2, 8])).toBeCloseTo(4);
  });
});

describe.each(["uniform", "osm"])("the check of a %s column", (set) => {
  const keys = DATASETS[set].generate(1000, 1);
  const spoilt = (spoil) => {
    const sorted = keys.toSorted();
    spoil(sorted);
    return sorted;
  };

  test.each([
    ["two keys swapped", spoilt((sorted) => sorted.subarray(998).reverse()), "out of order"],
    [
      "a key replaced by its neighbour",
      spoilt((sorted) => sorted.copyWithin(5, 6, 7)),
      "input's keys",
    ],
    ["one bit changed", spoilt((sorted) => (bytesOf(sorted)[80] ^= 1)), "input's keys"],
    ["all zeros", spoilt((sorted) => bytesOf(sorted).fill(0)), "input's keys"],
    ["a key missing", keys.toSorted().subarray(1), "999 keys"],
  ])("refuses %s, also after a right result", (_, result, message) => {
    const check = new ColumnCheck(keys);
    check.verify(keys.toSorted());
    expect(() => check.verify(result)).toThrow(message);
    expect(() => check.verifyCrc(0)).toThrow("differs");
  });
});

test("the check of a stream sees faults across its windows", async () => {
  const keys = DATASETS.normal.generate(2 ** 17 + 500, 1);
  const input = new Multiset().add(keys);
  async function* pieces(bytes) {
    for (let at = 0; at < bytes.length; at += 65_531) yield bytes.subarray(at, at + 65_531);
  }
  const sorted = keys.toSorted();
  await expect(verifyStream(pieces(bytesOf(sorted)), input)).resolves.toBeUndefined();
  await expect(verifyStream(pieces(bytesOf(sorted).subarray(0, -3)), input)).rejects.toThrow(
    "inside a key",
  );
  await expect(verifyStream(pieces(bytesOf(sorted).subarray(8)), input)).rejects.toThrow(
    "keys, and the input",
  );
  sorted.subarray(2 ** 17 - 1, 2 ** 17 + 1).reverse();
  await expect(verifyStream(pieces(bytesOf(sorted)), input)).rejects.toThrow("out of order");
});

describe("the lean client", () => {
  const CHUNKED =
    "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nab\r\n\r\nb\r\nhello world\r\n0\r\n\r\n";
  const SIZED = "HTTP/1.1 200 OK\r\nContent-Length: 15\r\n\r\nab\r\nhello world";

  /** Answers every request with `response`, in writes of `step` bytes. */
  async function connectTo(response, { step = response.length, hangUp = false } = {}) {
    const server = createServer({ noDelay: true }, (socket) => {
      socket.on("error", () => socket.destroy());
      socket.on("data", async () => {
        for (let at = 0; at < response.length; at += step) {
          socket.write(response.slice(at, at + step));
          await tick();
        }
        if (hangUp) socket.end();
      });
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    const connection = new Connection(`http://127.0.0.1:${server.address().port}`, 100);
    onTestFinished(() => {
      connection.close();
      server.close();
    });
    return async () => (await connection.post("/", Buffer.from("x"))).body.toString();
  }

  test.each([1, 3, 7, 1000])("reads responses that arrive %d bytes at a time", async (step) => {
    for (const response of [CHUNKED, SIZED]) {
      const post = await connectTo(response, { step });
      expect([await post(), await post()]).toEqual(["ab\r\nhello world", "ab\r\nhello world"]);
    }
  });

  test.each([
    [CHUNKED.slice(0, -5), "cut short"],
    [SIZED.slice(0, -1), "cut short"],
    [SIZED.replace("200 OK", "400 Bad Request"), "HTTP 400: ab"],
    [SIZED.replace("15", "100015") + "x".repeat(100_000), "larger than expected"],
  ])("refuses bad response %#", async (response, message) => {
    await expect((await connectTo(response, { hangUp: true }))()).rejects.toThrow(message);
  });
});
