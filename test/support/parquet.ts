// Parquet for tests that have no Python, made and read by the library with none of Ogive's code.

import * as arrow from "apache-arrow";
import * as library from "parquet-wasm/node";

export const PARQUET = "application/vnd.apache.parquet";

export function toParquet(columns, rowGroupRows = 2 ** 20) {
  const stream = arrow.tableToIPC(arrow.tableFromArrays(columns), "stream");
  const properties = new library.WriterPropertiesBuilder().setMaxRowGroupSize(rowGroupRows).build();
  return Buffer.from(library.writeParquet(library.Table.fromIPCStream(stream), properties));
}

/** The values of each column, by its name. */
export function fromParquet(bytes) {
  const table = arrow.tableFromIPC(library.readParquet(bytes).intoIPCStream());
  return Object.fromEntries(
    table.schema.fields.map(({ name }) => [name, [...table.getChild(name)]]),
  );
}

/** The rows of each row group, and the name of its first column's codec. */
export async function groupsOf(bytes) {
  const file = await library.ParquetFile.fromFile(new Blob([bytes]));
  return file
    .metadata()
    .rowGroups()
    .map((group) => [group.numRows(), library.Compression[group.column(0).compression()]]);
}
