// The bytes by which Arrow's two formats are known.

export const CONTINUATION = -1;
export const FILE_MAGIC = Buffer.from("ARROW1");
