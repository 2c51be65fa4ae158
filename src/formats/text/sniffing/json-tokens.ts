// The structure of a head that may be JSON, sound or not. The kernel reads the records themselves.

export interface Token {
  /** A bracket, a comma, or the quote that opens a string. */
  token: string;
  index: number;
  /** The string as it is written, if a colon follows it. */
  name?: string;
}

/** The tokens end at a string that is not closed. */
export function* tokensOf(text: string): Generator<Token> {
  const [starts, stops, colon] = [/["{}[\],]/g, /\\.|"/gs, /\s*:/y];
  for (let start; (start = starts.exec(text));) {
    const { 0: token, index } = start;
    let name: string | undefined;
    if (token === '"') {
      stops.lastIndex = index + 1;
      let stop = stops.exec(text);
      while (stop && stop[0] !== '"') stop = stops.exec(text);
      if (!stop) return;
      starts.lastIndex = colon.lastIndex = stops.lastIndex;
      if (colon.test(text)) name = text.slice(index + 1, stop.index);
    }
    yield { token, index, name };
  }
}
