// The structure of text that may be JSON, sound or not. The kernel reads the records that are sorted.
// The playground loads this too, so it uses nothing of Node.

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
  for (let start = starts.exec(text); start; start = starts.exec(text)) {
    const { 0: token, index } = start;
    let name: string | undefined;
    if (token === '"') {
      stops.lastIndex = index + 1;
      let stop = stops.exec(text);
      while (stop && stop[0] !== '"') stop = stops.exec(text);
      if (!stop) return;
      starts.lastIndex = stops.lastIndex;
      colon.lastIndex = stops.lastIndex;
      if (colon.test(text)) name = text.slice(index + 1, stop.index);
    }
    yield { token, index, name };
  }
}

export interface Member {
  /** As it is written. Absent in an array. */
  name?: string;
  /** Its value as it is written, without the white space around it. */
  source: string;
  /** Of the comma or the bracket that follows it. */
  end: number;
}

/** Those of the object or the array that the text starts with, as far as the text has them whole. */
export function* membersOf(text: string): Generator<Member> {
  let [depth, start] = [0, 0];
  let name: string | undefined;
  for (const { token, index, name: found } of tokensOf(text)) {
    if (depth === 1 && found !== undefined) {
      name = found;
      start = text.indexOf(":", index + found.length + 2) + 1;
    }
    if (depth === 1 && ",]}".includes(token)) {
      const source = text.slice(start, index).trim();
      if (source) yield { name, source, end: index };
    }
    if (depth === 0 || (depth === 1 && token === ",")) start = index + 1;
    if ("[{".includes(token)) depth++;
    if ("]}".includes(token)) depth--;
    if (depth === 0) return;
  }
}
