// The tests that need MinIO, kill processes or mount disks, which `npm test` leaves out.

import base from "../../vitest.config.js";

export default {
  test: {
    ...base({ mode: "test" }).test,
    include: ["test/io/**/*.check.ts"],
    globalSetup: "test/io/s3/minio.ts",
  },
};
