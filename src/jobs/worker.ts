// The entry point of every worker thread.

import * as sortTasks from "../sort/tasks.js";
import { hostTasks } from "../workers/host.js";

export default hostTasks({ ...sortTasks });
