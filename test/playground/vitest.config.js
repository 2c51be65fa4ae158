// The tests that need a browser, which `npm test` leaves out.

import base from "../../vitest.config.js";

const project = (browser, files) => ({
  test: {
    ...base({ mode: "test" }).test,
    name: browser,
    provide: { browser },
    include: [`test/playground/${files}.browser.ts`],
    expect: { poll: { timeout: 30_000 } },
  },
});

export default {
  test: { projects: [project("chromium", "*"), project("firefox", "{files,form}")] },
};
