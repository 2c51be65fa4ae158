// Text as it is printed, byte by byte.

const [QUOTE, BACKSLASH, ZERO] = [0x22, 0x5c, 0x30];
/** What a caller may `put` without asking for room, once anything has asked. */
const SPARE_BYTES = 64;

/** For each control character, its spelling in JSON. */
const ESCAPES = Array.from({ length: 0x20 }, (_, byte) =>
  JSON.stringify(String.fromCharCode(byte)).slice(1, -1),
);

export class Output {
  bytes: Buffer<ArrayBuffer>;
  at = 0;

  constructor(
    capacity: number,
    private readonly allocate: (bytes: number) => Buffer<ArrayBuffer>,
  ) {
    this.bytes = allocate(capacity + SPARE_BYTES);
  }

  /** Makes room for so many more bytes. */
  need(bytes: number): void {
    if (this.at + bytes + SPARE_BYTES <= this.bytes.length) return;
    const larger = this.allocate(2 * this.at + bytes + SPARE_BYTES);
    this.bytes.copy(larger, 0, 0, this.at);
    this.bytes = larger;
  }

  put(byte: number): void {
    if (this.at === this.bytes.length) this.need(1);
    this.bytes[this.at++] = byte;
  }

  ascii(text: string): void {
    this.need(text.length);
    const { bytes, at } = this;
    for (let index = 0; index < text.length; index++) bytes[at + index] = text.charCodeAt(index);
    this.at += text.length;
  }

  copy(source: Uint8Array, from: number, to: number): void {
    this.need(to - from);
    const { bytes } = this;
    let { at } = this;
    while (from < to) bytes[at++] = source[from++];
    this.at = at;
  }

  /** `value` is below 2³¹, and gets so many digits. */
  digits(value: number, count: number): void {
    this.need(count);
    const { bytes, at } = this;
    for (let place = at + count - 1; place >= at; place--) {
      const rest = (value / 10) | 0;
      bytes[place] = ZERO + value - 10 * rest;
      value = rest;
    }
    this.at += count;
  }

  /** `value` is a safe integer. */
  integer(value: number): void {
    if (value < 0) this.put(0x2d);
    const size = Math.abs(value);
    if (size >= 1e9) {
      this.integer(Math.floor(size / 1e9));
      return this.digits(size % 1e9, 9);
    }
    let count = 1;
    for (let bound = 10; bound <= size; bound *= 10) count++;
    this.digits(size | 0, count);
  }

  /** UTF-8 as a string of JSON. */
  jsonString(source: Uint8Array, from: number, to: number): void {
    this.need(to - from);
    this.bytes[this.at++] = QUOTE;
    for (; from < to; from++) {
      const byte = source[from];
      if (byte >= 0x20 && byte !== QUOTE && byte !== BACKSLASH) this.bytes[this.at++] = byte;
      else {
        this.ascii(ESCAPES[byte] ?? `\\${String.fromCharCode(byte)}`);
        this.need(to - from);
      }
    }
    this.bytes[this.at++] = QUOTE;
  }

  /** Quotes what has been printed from `start` on, if RFC 4180 asks for that or it is empty. */
  quoteFrom(start: number, delimiter: number): void {
    let [quotes, isPlain] = [0, this.at > start];
    for (let [at, { bytes }] = [start, this]; at < this.at; at++) {
      const byte = bytes[at];
      if (byte > 0x2c) continue;
      if (byte === QUOTE) quotes++;
      else if (byte === delimiter || byte === 0x0a || byte === 0x0d) isPlain = false;
    }
    if (isPlain && quotes === 0) return;
    this.need(quotes + 2);
    const { bytes } = this;
    let [from, to] = [this.at, this.at + quotes + 2];
    this.at = to;
    bytes[--to] = QUOTE;
    while (from > start) {
      bytes[--to] = bytes[--from];
      if (bytes[to] === QUOTE) bytes[--to] = QUOTE;
    }
    bytes[start] = QUOTE;
  }
}
