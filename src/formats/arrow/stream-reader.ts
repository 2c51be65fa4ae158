import { malformed } from "../../errors.js";
import type { Meter } from "../meter.js";
import type { TableReader } from "../sink.js";
import type { ByteSource } from "../source.js";
import { BatchLoader } from "./batch-loader.js";
import { readMessage, readSchemaMessage } from "./messages.js";

export async function openStream(source: ByteSource, meter: Meter): Promise<TableReader> {
  const schema = await readSchemaMessage(source);
  return {
    schema,
    async readInto(sink) {
      const loader = new BatchLoader(schema, sink, meter, true);
      for (let message = await readMessage(source); message; message = await readMessage(source)) {
        await loader.load(message, source);
      }
      if (await source.atEnd()) return;
      throw malformed(
        "More data follows the end of the Arrow stream. Write all batches to a single stream.",
      );
    },
  };
}
