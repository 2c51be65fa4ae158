// The entry point of every worker thread. A format's code is loaded when a job first needs it.

import * as sortTasks from "../sort/tasks.js";
import * as tableTasks from "../table/tasks.js";
import { callEach, callKernel } from "../workers/calls.js";
import { hostTasks } from "../workers/task-host.js";

export default hostTasks({ callEach, callKernel, ...sortTasks, ...tableTasks });
