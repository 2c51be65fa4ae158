const PARAMETER = /;\s*([^\s=;]+)\s*=\s*(?:"((?:[^"\\]|\\.)*\\?)"|([^;]*))/gs;

/** A Content-Type without its parameters. */
export function mediaTypeOf(header = ""): string {
  const end = header.indexOf(";");
  return (end < 0 ? header : header.slice(0, end)).trim().toLowerCase();
}

/** Browsers leave a backslash as it is, so it escapes only a quote or another backslash. */
export function parametersOf(header: string): Map<string, string> {
  return new Map(
    Array.from(header.matchAll(PARAMETER), ([, name, quoted, bare]) => [
      name.toLowerCase(),
      quoted?.replace(/\\(["\\])/g, "$1") ?? bare.trim(),
    ]),
  );
}

/** The quality of each media range in an Accept header, in the header's order. */
export function parseAccept(header: string | undefined): Map<string, number> {
  const ranges = (header?.trim() || "*/*").split(",").map((range): [string, number] => {
    const quality = /;\s*q=([\d.]+)/i.exec(range)?.[1];
    return [mediaTypeOf(range), quality ? Number(quality) || 0 : 1];
  });
  return new Map(ranges);
}
