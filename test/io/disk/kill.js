// Loaded ahead of the command. It prints each call that changes the disk, and sends the process SIGKILL
// at the one that KILL_AT counts to.

import { writeSync } from "node:fs";
import fs from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";

let count = 0;
for (const name of ["mkdir", "open", "rename", "link", "unlink", "rmdir", "rm", "writeFile"]) {
  const original = fs[name];
  fs[name] = (...args) => {
    if (count++ === Number(process.env.KILL_AT)) process.kill(process.pid, "SIGKILL");
    writeSync(1, `${name}\n`);
    return original(...args);
  };
}
syncBuiltinESMExports();
