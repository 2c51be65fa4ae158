// The entry point of every worker thread.

import * as formatTasks from "../formats/tasks.js";
import * as sortTasks from "../sort/tasks.js";
import * as tableTasks from "../table/tasks.js";
import { callEach, callKernel } from "../workers/calls.js";
import { hostTasks } from "../workers/task-host.js";

export default hostTasks({ callEach, callKernel, ...sortTasks, ...tableTasks, ...formatTasks });
