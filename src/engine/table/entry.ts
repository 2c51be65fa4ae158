// What the pipeline needs for tables. It is loaded when a job first has one.

export { chooseKeys } from "../../formats/column-keys.js";
export { OrderCheck } from "./order-check.js";
export { prepareTableJob } from "./table-job.js";
export { TableSorter } from "./table-sorter.js";
