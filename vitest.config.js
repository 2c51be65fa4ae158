import { defineConfig } from "vitest/config";

/** The tests of large sizes, limits and damage, and those of the benchmark. `npm run test:slow` runs them. */
const SLOW = [
  "test/bench/**/*.test.ts",
  "test/engine/{shapes,memory/budget,memory/proportion,spill/files,table/wide}.test.ts",
  "test/{server,datasets,formats/text}/limits.test.ts",
  "test/formats/{mutation,parquet/memory,parquet/fuzz}.test.ts",
  "test/sort/lengths.test.ts",
  "test/client/types.test.ts",
];

const V8_FLAGS = [
  // Large buffers set off many collections, and with both cores busy these cost least in one go.
  "--single-threaded-gc",
  "--no-incremental-marking",
  // Most workers live for a second or two, which is too short to pay for optimising their code.
  "--wasm-tiering-budget=200000000",
  ...(process.versions.node.startsWith("20.") ? ["--interrupt-budget=2000000"] : []),
];

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === "slow" ? SLOW : ["test/**/*.test.ts"],
    exclude: mode === "quick" ? SLOW : [],
    // Tests run the built code as it ships, since worker threads load it from disk.
    server: { deps: { external: [/\/dist\//] } },
    pool: "forks",
    maxWorkers: 2,
    // Files share a process, so that the server is loaded and optimised only once in each.
    isolate: false,
    execArgv: V8_FLAGS,
    testTimeout: process.env.EXHAUSTIVE ? 400_000 : 120_000,
    hookTimeout: 60_000,
  },
}));
