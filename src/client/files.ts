// Files that are given by their paths.

import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { parse, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { encodingByName } from "../spec/formats.js";
import type { StreamOptions } from "./options.js";
import { type NamedBytes, SizedBytes } from "./upload.js";

export type Path = string | URL;

/** Larger reads than the default 64 KiB cost fewer trips through the thread pool. */
export const READ_BYTES = 2 ** 20;

/** Undefined unless `source` is a path or a list of them. */
export function pathsIn(source: unknown): string[] | undefined {
  const list: unknown[] = Array.isArray(source) ? source : [source];
  const isPath = (item: unknown): item is Path => typeof item === "string" || item instanceof URL;
  if (list.length === 0 || !list.every(isPath)) return undefined;
  return list.map((path) => (typeof path === "string" ? path : fileURLToPath(path)));
}

/** `join` would take a ".." after a link to undo the link's name, and so mean another folder. */
export function inFolder(folder: string, name: string): string {
  return folder.endsWith(sep) ? folder + name : folder + sep + name;
}

/** The server tells a compressed file by its first bytes, but a raw column may start with any. */
export function encodingOfRaw(paths: string[]): StreamOptions["encoding"] {
  const encodings = paths.map(encodingByName);
  if (paths.length === 1 || !encodings.some(Boolean)) return encodings[0];
  throw new TypeError("Several raw columns cannot be compressed files. Decompress them first.");
}

/** As columns, files have their names without their extensions, or their paths if two would have the same. */
export function partNames(paths: string[]): string[] {
  const names = paths.map((path) => parse(path).name);
  return new Set(names).size === names.length ? names : paths;
}

/** Each file is opened only when its turn comes. */
export async function filesAt(paths: string[]): Promise<NamedBytes> {
  const names = partNames(paths);
  const files: NamedBytes = [];
  for (const [at, path] of paths.entries()) {
    const chunks = {
      [Symbol.asyncIterator]: (): AsyncIterator<Buffer> =>
        createReadStream(path, { highWaterMark: READ_BYTES })[Symbol.asyncIterator](),
    };
    files.push([names[at], SizedBytes.of(chunks, await stat(path), { at: path }), path]);
  }
  return files;
}
