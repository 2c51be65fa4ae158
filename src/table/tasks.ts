// The work on tables that runs on the workers.

export { checkBatches } from "./check.js";
export { writeConstants } from "./constants.js";
export { buildCaseFolding } from "./derived/fold.js";
export { repairRange, mergeRepaired } from "./derived/repair.js";
export { learnWeights } from "./derived/weights.js";
export { listEntries, rankByPosition } from "./entries.js";
export { matchEntries } from "./entry-index.js";
export { gatherRows } from "./gather.js";
export { groupSegments, rowsMingle } from "./group.js";
export { shareStrings } from "./shared-strings.js";
export { cutSplit } from "./split.js";
export { cutWindow, runsInOrder } from "./window.js";
