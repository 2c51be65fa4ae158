// Left alone, busboy hides a part's codings, and silently skips a part whose headers it dislikes,
// which here is a lost column or option. These hooks make it give out every part, and keep the
// headers for us to judge. They rely on its private members, so its version is pinned.

import type { EventEmitter } from "node:events";
import type { Writable } from "node:stream";

/** The values of each header, as Latin-1, by its name in lower case. */
export type PartHeaders = Partial<Record<string, string[]>>;

interface HeaderParser extends EventEmitter {
  /** All that follows the delimiter, so far. */
  buffer: string;
  /** The buffer is over busboy's limit of 80 KiB, and has been cut. */
  maxed: boolean;
  push(text: string): void;
  /** Called at each delimiter. */
  reset(): void;
  /** Parses the buffer, and emits "header". */
  _finish(): void;
}

interface Dicer {
  _hparser: HeaderParser;
  /** Finds the delimiters, and holds back what may be the start of one. */
  _bparser: EventEmitter & { _lookbehind_size: number };
  _isPreamble: boolean;
  _inHeader: boolean;
  _finished: boolean;
}

export interface Busboy extends Writable {
  _parser: { parser: Dicer };
}

const HEADER_LINES = /^(\r\n[^\s:]+:.*(\r\n[ \t].*)*)*$/;
const QUOTED = /"[^"\r]*"/g;
/** The plugin refuses names such as "constructor", which a column may have. */
const HARMLESS_DISPOSITION = "form-data; name=part";
/** Two dashes, and the byte after them. */
const CLOSING_BYTES = 3;

export class BusboyHooks {
  /** Of the parts that have begun and are yet to be taken. Undefined if they are not well formed. */
  readonly headers: (PartHeaders | undefined)[] = [];
  partsEnded = 0;
  private readonly dicer: Dicer;
  private readonly search: Dicer["_bparser"];
  private afterDelimiter = "";

  constructor(busboy: Busboy) {
    this.dicer = busboy._parser.parser;
    this.search = this.dicer._bparser;
    this.keepHeaders(this.dicer._hparser);
    this.endHeadersAtDelimiter(this.dicer._hparser);
    this.keepClosingLine();
  }

  /** The closing delimiter has been seen. */
  get isClosed(): boolean {
    return this.dicer._finished;
  }

  /** How the line goes on after the last boundary. `unfed` is what busboy has not been given. */
  closingLine(unfed: Buffer): string {
    const next = this.search._lookbehind_size > 0 ? "\r" : unfed.toString("latin1", 0, 1);
    return (this.afterDelimiter + next).slice(0, CLOSING_BYTES);
  }

  private keepHeaders(parser: HeaderParser): void {
    const finish = parser._finish.bind(parser);
    let isWellFormed = false;
    parser._finish = (): void => {
      // busboy would stop at padding, or at a line feed in a name, and drop the later headers.
      parser.buffer = parser.buffer
        .replace(/^[ \t]+/, "")
        .replace(QUOTED, (name) => name.replaceAll("\n", "%0A"));
      isWellFormed = !parser.maxed && HEADER_LINES.test(parser.buffer);
      finish();
    };
    parser.prependListener("header", (headers: PartHeaders) => {
      this.headers.push(isWellFormed ? { ...headers } : undefined);
      headers["content-disposition"] = [HARMLESS_DISPOSITION];
      delete headers["content-type"];
    });
  }

  /** An empty part needs no blank line after its headers (RFC 2046), and Werkzeug writes none. */
  private endHeadersAtDelimiter(parser: HeaderParser): void {
    const { dicer } = this;
    const reset = parser.reset.bind(parser);
    parser.reset = (): void => {
      if (!dicer._isPreamble) {
        if (dicer._inHeader) parser.push("\r\n");
        // Headers that this did not end are left with an empty last line, and so are refused.
        if (dicer._inHeader) parser._finish();
        this.partsEnded++;
      }
      reset();
    };
  }

  private keepClosingLine(): void {
    this.search.on("info", (isDelimiter: boolean, data?: Buffer, start?: number, end?: number) => {
      if (this.afterDelimiter.length < CLOSING_BYTES) {
        this.afterDelimiter +=
          data?.subarray(start, end).toString("latin1", 0, CLOSING_BYTES) ?? "";
      }
      if (!isDelimiter) return;
      // After a dash no part begins, so that line stays the last.
      this.afterDelimiter = this.afterDelimiter.startsWith("-") ? `${this.afterDelimiter}\r` : "";
    });
  }
}
