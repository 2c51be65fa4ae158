// Asks the server how it would read each column of a text, by sorting the text's start.

import { type Api, Refusal, Unauthorized } from "./api.js";
import { type SortRequest, optionsWithout } from "./request.js";

/** Further columns get their answer with a sort. */
const ASKED_COLUMNS = 32;
const FOR_THE_WHOLE_FILE = ["output", "distinct", "per", "locale", "charset"];

/** By column. A column that would be refused is `unclear`. */
export async function readingsOf(
  api: Api,
  request: SortRequest,
  sample: string,
  columns: string[],
): Promise<Map<string, string>> {
  const options = { ...optionsWithout(request, FOR_THE_WHOLE_FILE), limit: "1" };
  const readings = new Map<string, string>();
  const ask = async (names: string[]): Promise<void> => {
    const keys = names.map((column) => ({ column, descending: false, modifiers: [] }));
    try {
      const { report } = await api.sort({ ...request, keys, options }, new Blob([sample]));
      names.forEach((name, at) => readings.set(name, report.keys?.[at]?.type ?? "number"));
    } catch (error) {
      if (!(error instanceof Refusal) || error instanceof Unauthorized) throw error;
      if (names.length === 1) readings.set(names[0], "unclear");
      else for (const name of names) await ask([name]);
    }
  };
  await ask(columns.slice(0, ASKED_COLUMNS));
  return readings;
}
