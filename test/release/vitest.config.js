// Checks of what ships. They need the npm registry or other programs, and so are no part of `npm test`:
//
//   npx vitest run --config test/release/vitest.config.js [package | readme | proxy | container | deployment]

import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/release/*.check.ts"],
    server: { deps: { external: [/\/dist\//] } },
    maxWorkers: 2,
    testTimeout: 400_000,
    hookTimeout: 400_000,
  },
});
