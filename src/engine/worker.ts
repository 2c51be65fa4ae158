// The entry point of every worker thread.

import * as sortTasks from "../sort/tasks.js";
import { callEach, callKernel } from "../workers/calls.js";
import { hostTasks } from "../workers/task-host.js";

export default hostTasks({ callEach, callKernel, ...sortTasks }, async () => ({
  ...(await import("../table/tasks.js")),
  ...(await import("../formats/tasks.js")),
}));
