// The first and last rows of a result, as text for people to read.

/** What a column holds, in a reader's terms. */
export type Kind =
  "number" | "time" | "text" | "boolean" | "duration" | "bytes" | "nested" | "empty";
export type Cell = string | null;

export interface Heading {
  name: string;
  kind: Kind;
}

export interface Column extends Heading {
  cell(row: number): Cell;
  /** Those of a struct. */
  fields?(): Column[];
}

/** Some neighbouring rows. A cell is written out only when it is asked for. */
export interface Batch {
  rows: number;
  columns(): Column[];
}

export interface Excerpt {
  rows: number;
  headings: Heading[];
  /** Columns that are not among `headings`. */
  moreColumns: number;
  first: Cell[][];
  /** Empty if `first` has all the rows. */
  last: Cell[][];
}

/** No table has room for more. */
export const MAX_CELL_LENGTH = 200;
export const MAX_COLUMNS = 100;

/** Cuts no surrogate pair in two. */
export function shortened(text: string): string {
  if (text.length <= MAX_CELL_LENGTH) return text;
  return `${text.slice(0, MAX_CELL_LENGTH).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** One line, in which no character steers a terminal or turns the text around it. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, (control) => {
    const short = { "\n": "\\n", "\r": "\\r", "\t": "\\t" }[control];
    return short ?? `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

function cellsOf(columns: Column[], from: number, to: number): Cell[][] {
  return Array.from({ length: to - from }, (_, at) =>
    columns.map((column) => {
      const cell = column.cell(from + at);
      return cell && shortened(cell);
    }),
  );
}

/** Takes `each` rows from both ends, and the first columns and the keys. There must be at least one batch, if only an empty one. */
export async function excerptOf(
  batches: AsyncIterable<Batch>,
  each: number,
  isKey: (name: string) => boolean,
): Promise<Excerpt> {
  const isShown = ({ name }: Heading, at: number): boolean => at < MAX_COLUMNS || isKey(name);
  let headings: Heading[] | undefined;
  let [rows, keptRows] = [0, 0];
  const first: Cell[][] = [];
  const kept: Batch[] = [];
  for await (const batch of batches) {
    headings ??= batch.columns().map(({ name, kind }) => ({ name, kind }));
    if (batch.rows === 0) continue;
    if (rows < each)
      first.push(...cellsOf(batch.columns().filter(isShown), 0, Math.min(batch.rows, each - rows)));
    rows += batch.rows;
    kept.push(batch);
    for (keptRows += batch.rows; keptRows - kept[0].rows >= each;) keptRows -= kept.shift()!.rows;
  }
  let skipped = keptRows - Math.min(each, rows - first.length);
  const last = kept.flatMap((batch) => {
    const from = Math.min(batch.rows, skipped);
    skipped -= from;
    return cellsOf(batch.columns().filter(isShown), from, batch.rows);
  });
  const shown = headings?.filter(isShown) ?? [];
  const isWhole = rows <= 2 * each;
  return {
    rows,
    headings: shown,
    moreColumns: (headings?.length ?? 0) - shown.length,
    first: isWhole ? [...first, ...last] : first,
    last: isWhole ? [] : last,
  };
}
