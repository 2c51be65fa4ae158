// Undoes quoting and escapes, on byte strings. The playground loads this too, so it uses nothing of Node.

import type { Dialect } from "../plan.js";

/** A surrogate pair is one escape. */
const ESCAPE =
  /\\u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2}|\\u[\da-fA-F]{4}|\\["\\/bfnrt]/g;
/** Text in one language uses the same few escapes again and again. */
const MAX_REMEMBERED = 2 ** 14;
const remembered = new Map<string, string>();

function unescape(field: string, { quote, escape, isEscapeGuessed }: Dialect): string {
  // MySQL's null is no letter N.
  if (field === `${escape}N`) return field;
  let isOpen = quote !== "" && field.startsWith(quote);
  let text = "";
  for (let at = isOpen ? quote.length : 0; at < field.length;) {
    if (field.startsWith(escape, at)) {
      at += escape.length;
      if (isEscapeGuessed && /\w/.test(field.charAt(at))) text += escape;
    } else if (isOpen && field.startsWith(quote, at)) {
      at += quote.length;
      isOpen = field.startsWith(quote, at);
      if (!isOpen) continue;
    }
    text += field.charAt(at);
    at++;
  }
  return text;
}

/** What a field of a row stands for. Whatever follows its closing quote is part of it. */
export function unquote(field: string, dialect: Dialect): string {
  const { quote, escape } = dialect;
  if (escape && field.includes(escape)) return unescape(field, dialect);
  if (!quote || !field.startsWith(quote)) return field;
  let text = "";
  for (let from = quote.length; ; from += quote.length) {
    const at = field.indexOf(quote, from);
    if (at < 0) return text + field.slice(from);
    text += field.slice(from, at);
    from = at + quote.length;
    if (!field.startsWith(quote, from)) return text + field.slice(from);
    text += quote;
  }
}

/** A lone surrogate keeps its three bytes, where TextEncoder would replace it. */
function utf8Of(character: string): string {
  const unit = character.charCodeAt(0);
  const bytes = /\p{Surrogate}/u.test(character)
    ? [0xed, 0x80 | ((unit >> 6) & 0x3f), 0x80 | (unit & 0x3f)]
    : new TextEncoder().encode(character);
  return String.fromCharCode(...bytes);
}

function meaningOf(escape: string): string {
  let meaning = remembered.get(escape);
  if (meaning === undefined) {
    meaning = utf8Of(JSON.parse(`"${escape}"`) as string);
    if (remembered.size < MAX_REMEMBERED) remembered.set(escape, meaning);
  }
  return meaning;
}

/** The inside of a JSON string in UTF-8. */
export function unescapeJson(inside: string): string {
  return inside.replace(ESCAPE, meaningOf);
}
