// All that reads and writes Arrow's two formats. It is loaded when a job first needs it.

export { openFile } from "./file-reader.js";
export { joinArrow } from "./join.js";
export { schemaFollows } from "./messages.js";
export { openStream } from "./stream-reader.js";
export { ArrowWriter } from "./writer.js";
