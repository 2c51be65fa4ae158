import { expect, test } from "vitest";
import { toParquet } from "../support/parquet.js";
import { serve } from "../support/server.js";
import { workspace } from "./run.js";

const files = {
  "prices.txt": "Preisliste;;Stand\n名前;Preis;N\u001b\nMehl;20,50;2\nSalz;3,10;1\n",
  "n.parquet": toParquet({ n: Int32Array.of(3, 1, 2) }),
};

test("the table names the flags with which the file sorts", async () => {
  const { run } = workspace(files);
  const { code, stdout } = await run("inspect prices.txt");
  const [, flags] = /^Detected: (.*)$/m.exec(stdout);
  expect([code, flags]).toEqual([0, "--delimiter ';' --header-line 2 --decimal ,"]);
  expect(String(stdout)).toMatch(/^Format: csv\n.*\n\nColumn +Type\n名前 +text\nPreis +number\n/);
  expect(String(stdout)).not.toContain("\u001b");
  const result = await run(`sort prices.txt ${flags} --by 2`);
  expect(String(result.stdout).split("\n").slice(2)).toEqual(["Salz;3,10;1", "Mehl;20,50;2", ""]);
});

test("--json is the server's answer, with or without a server", async () => {
  const { url } = await serve();
  const body = files["n.parquet"];
  const answer = await (await fetch(`${url}/v1/inspect`, { method: "POST", body })).json();
  expect(answer.rows).toBe(3);
  for (const more of ["", `--url ${url}`]) {
    const { stdout } = await workspace(files).run(`inspect n.parquet --json ${more}`);
    expect(JSON.parse(stdout)).toEqual(answer);
  }
});

test("a pipe that never ends is read only as far as it must be", async () => {
  const { child, ended } = workspace().start("inspect --json");
  child.stdin.on("error", () => {}).write("1,a\n".repeat(1_000_000));
  expect(JSON.parse((await ended).stdout).options).toEqual({ delimiter: ",", header: false });
});
