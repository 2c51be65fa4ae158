// Two savings for small jobs, whose time goes to the server's code and not to the sort.

let turn: Promise<void> | undefined;

/**
 * Requests that arrived together go on together, step by step, and so find each step's code in
 * the CPU's caches. By then a small body has been parsed, too.
 */
export function nextTurn(): Promise<void> {
  turn ??= new Promise((resolve) => {
    setImmediate(() => {
      turn = undefined;
      resolve();
    });
  });
  return turn;
}

/** A pipeline sends the same query and headers again and again. Results must not be changed. */
export function rememberLast<Text, Result>(parse: (text: Text) => Result): (text: Text) => Result {
  let last: { text: Text; result: Result } | undefined;
  return (text) => {
    if (!last || last.text !== text) last = { text, result: parse(text) };
    return last.result;
  };
}
