// What the pipeline needs for tables. It is loaded when a job first has one.

import { chooseKeys } from "../../formats/column-keys.js";
import type { KeyChoice, KeyOptions } from "../../formats/keys.js";
import { type PackedColumn, schemaOf } from "../../formats/packed/column.js";

export { prepareTableJob } from "./table-job.js";
export { TableSorter } from "./table-sorter.js";

/** The first key that the options name, where a lone column is all that they can. */
export function keyOnColumn(column: PackedColumn, options: KeyOptions): KeyChoice {
  return chooseKeys(schemaOf([column], false), options)[0];
}
