// The tests that need Chromium, which `npm test` leaves out.

import base from "../../vitest.config.js";

export default {
  test: {
    ...base({ mode: "test" }).test,
    include: ["test/playground/*.browser.ts"],
    expect: { poll: { timeout: 30_000 } },
  },
};
