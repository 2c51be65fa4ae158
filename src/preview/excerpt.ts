// The first and last rows of a result, as text for people to read.

/** Numbers and times are aligned and plotted as such. All else is shown as text. */
export type Kind = "number" | "time" | "text";
export type Cell = string | null;

export interface Heading {
  name: string;
  kind: Kind;
}

export interface Column extends Heading {
  cell: (row: number) => Cell;
  /** Those of a struct. */
  fields?: Column[];
}

/** Some neighbouring rows. A cell is written out only when it is asked for. */
export interface Batch {
  rows: number;
  columns: Column[];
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

/** apache-arrow lacks list views, run-end encoding and 128-bit integers. */
export class UnreadableType extends Error {}

/** No table has room for more. */
export const MAX_CELL_LENGTH = 200;
export const MAX_COLUMNS = 100;

/** Cuts no surrogate pair in two. */
export function shortened<Text extends Cell>(text: Text, most = MAX_CELL_LENGTH): Text | string {
  if (text === null || text.length <= most) return text;
  return `${text.slice(0, most).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** One line, in which no character steers a terminal or turns the text around it. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, (control) => {
    const short = { "\n": "\\n", "\r": "\\r", "\t": "\\t" }[control];
    return short ?? `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

/** A row whose cells are not yet written out. */
type Row = [batch: Batch, row: number];

/** Takes `each` rows from both ends, and the first columns and the keys. There must be at least one batch, if only an empty one. */
export async function excerptOf(
  batches: AsyncIterable<Batch>,
  each: number,
  isKey: (name: string) => boolean,
): Promise<Excerpt> {
  const isShown = ({ name }: Heading, at: number): boolean => at < MAX_COLUMNS || isKey(name);
  const cellsOf = ([batch, row]: Row): Cell[] =>
    batch.columns.filter(isShown).map((column) => shortened(column.cell(row)));
  let all: Heading[] | undefined;
  let rows = 0;
  const first: Cell[][] = [];
  let last: Row[] = [];
  for await (const batch of batches) {
    all ??= batch.columns.map(({ name, kind }) => ({ name, kind }));
    rows += batch.rows;
    let row = 0;
    for (; row < batch.rows && first.length < each; row++) first.push(cellsOf([batch, row]));
    for (row = Math.max(row, batch.rows - each); row < batch.rows; row++) last.push([batch, row]);
    last = last.slice(-each);
  }
  if (rows <= 2 * each) first.push(...last.splice(0).map(cellsOf));
  const headings = all!.filter(isShown);
  const moreColumns = all!.length - headings.length;
  return { rows, headings, moreColumns, first, last: last.map(cellsOf) };
}
