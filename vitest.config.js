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
    testTimeout: 120_000,
    hookTimeout: 60_000,
  },
});
