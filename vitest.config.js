import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // Tests run the built code as it ships, since worker threads load it from disk.
    server: { deps: { external: [/\/dist\//] } },
    pool: "forks",
    maxWorkers: 2,
    // Files share a process, so that the server is loaded and optimised only once in each.
    isolate: false,
    // Large buffers set off many collections, and with both cores busy these cost least in one go.
    execArgv: ["--single-threaded-gc", "--no-incremental-marking"],
    testTimeout: 120_000,
    hookTimeout: 60_000,
  },
});
