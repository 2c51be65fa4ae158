export const MEDIA_TYPES = {
  arrow: "application/vnd.apache.arrow.stream",
  feather: "application/vnd.apache.arrow.file",
  raw: "application/octet-stream",
  npy: "application/x-npy",
  json: "application/json",
} as const;

export type Format = keyof typeof MEDIA_TYPES;
export const FORMATS = Object.keys(MEDIA_TYPES) as Format[];

export function formatOf(mediaType: string): Format | undefined {
  return FORMATS.find((format) => MEDIA_TYPES[format] === mediaType);
}

export function isArrow(format: Format): boolean {
  return format === "arrow" || format === "feather";
}

/** A Content-Type without its parameters. */
export function mediaTypeOf(header = ""): string {
  const end = header.indexOf(";");
  return (end < 0 ? header : header.slice(0, end)).trim().toLowerCase();
}

/** The quality of each media range in an Accept header, in the header's order. */
export function parseAccept(header: string | undefined): Map<string, number> {
  const ranges = (header?.trim() || "*/*").split(",").map((range): [string, number] => {
    const quality = /;\s*q=([\d.]+)/i.exec(range)?.[1];
    return [mediaTypeOf(range), quality ? Number(quality) || 0 : 1];
  });
  return new Map(ranges);
}
