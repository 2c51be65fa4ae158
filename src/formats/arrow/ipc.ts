// All that reads and writes Arrow's two formats. It is loaded when a job first needs it.

import { malformed } from "../../spec/errors.js";
import { say } from "../../spec/wording.js";
import type { TaskContext } from "../task-context.js";
import type { TableReader } from "../reader.js";
import type { ByteSource } from "../../io/byte-source.js";
import { BatchLoader } from "./batch-loader.js";
import { readMessage, readSchemaMessage } from "./messages.js";

export { openFile } from "./file-reader.js";
export { joinArrow } from "./join.js";
export { schemaFollows } from "./messages.js";
export { ArrowWriter } from "./writer.js";

export async function openStream(source: ByteSource, context: TaskContext): Promise<TableReader> {
  const schema = await readSchemaMessage(source);
  return {
    schema,
    async readInto(sink) {
      const loader = new BatchLoader(schema, context, sink, true);
      for (let message = await readMessage(source); message; message = await readMessage(source)) {
        await loader.load(message, source);
      }
      if (await source.atEnd()) return;
      throw malformed(say`More data follows the end of the Arrow stream.
        {hint}Write all batches to a single stream.`);
    },
  };
}
