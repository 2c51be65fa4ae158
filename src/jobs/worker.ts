// The entry point of every worker thread.

import { sliceBatch } from "../formats/arrow/slice.js";
import { hasNonFinite } from "../formats/packed/finite.js";
import * as sortTasks from "../sort/tasks.js";
import { hostTasks } from "../workers/host.js";

export default hostTasks({ ...sortTasks, sliceBatch, hasNonFinite });
