// Where a dataset lies: an absolute path, or s3://bucket/key. A folder's location ends in a slash.

export const S3 = "s3://";

export function isLocation(text: string): boolean {
  const isSound = !text.includes("\0") && !/\p{Cs}/u.test(text);
  return isSound && /^(\/|s3:\/\/[\w][\w.-]*(\/|$))/.test(text);
}

export function asFolder(location: string): string {
  return location.endsWith("/") ? location : `${location}/`;
}

/** The folder that holds it. A root or a bucket has none. */
export function parentOf(location: string): string | undefined {
  const parent = location.slice(0, location.lastIndexOf("/", location.length - 2) + 1);
  return parent === S3 || location === "/" ? undefined : parent;
}

/** Its last name, with no slash. */
export function nameOf(location: string): string {
  return location.slice(parentOf(location)?.length).replace(/\/$/, "");
}

/** The lowest folder that holds two folders, or "". */
export function commonFolder(first: string, second: string): string {
  let folder: string | undefined = first;
  while (folder && !second.startsWith(folder)) folder = parentOf(folder);
  return folder ?? "";
}

/** Whether one is the other, or lies in it. */
export function overlap(one: string, other: string): boolean {
  return asFolder(one).startsWith(asFolder(other)) || asFolder(other).startsWith(asFolder(one));
}

/** Such as Spark's `_SUCCESS` and its checksums. */
export function isHidden(name: string): boolean {
  return /^[._]/.test(name);
}

export const WILDCARD = /[*?[{]/;

/** A folder of this name, beside a table's files, says which of them count. */
export const LOGS = ["_delta_log", ".hoodie"];
/** Iceberg has its files in the first of these folders, and its log in the second. */
export const ICEBERG = { data: "data", metadata: "metadata", log: /\.metadata\.json(\.gz)?$/ };
