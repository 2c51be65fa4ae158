// Formats that people send and we do not read, each with a way to convert it.

import { type SortError, unsupported } from "../spec/errors.js";
import { type Text, say } from "../spec/wording.js";

interface Foreign {
  name: string;
  signature?: RegExp;
  /** The signature is only letters, with which text may start too. */
  isWord?: boolean;
  mediaType?: RegExp;
  hint: Text;
}

/** A tar archive's first header. */
export const FOREIGN_BYTES = 512;
/** Where that header has the sum of its bytes, in octal. The end is exclusive. */
const TAR_CHECKSUM = [148, 156];
/** No signature is longer. */
const SIGNATURE_BYTES = 64;

const TAR: Foreign = {
  name: "a tar archive",
  mediaType: /^application\/(x-)?(g?tar|compressed-tar)$/,
  hint: "Extract its files first: tar -xf.",
};

/* eslint-disable no-control-regex */
const LZ4 = compressed("lz4", "lz4 -d", /^(\x04\x22\x4d|\x02\x21\x4c)\x18/);
const FOREIGN: Foreign[] = [
  {
    name: "an encrypted Parquet file",
    signature: /^PARE/,
    isWord: true,
    hint: "Decrypt it first.",
  },
  {
    name: "Feather v1",
    signature: /^FEA1/,
    isWord: true,
    hint: "Convert it: pyarrow.feather.write_feather(pyarrow.feather.read_table('in.feather'), 'out.arrow').",
  },
  {
    name: "a spreadsheet or another office document",
    // The first entry of the archive, or the container of Excel before 2007.
    signature:
      /^PK\x03\x04[^]{26}(\[Content_Types\]\.xml|_rels\/|docProps\/|xl\/|mimetypeapplication\/vnd\.oasis)|^\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1/,
    mediaType: /^application\/vnd\..*spreadsheet/,
    hint: "Save it as CSV.",
  },
  {
    name: "a .npz or zip archive",
    signature: /^PK(\x03\x04|\x05\x06)/,
    mediaType: /^application\/(x-)?(npz|zip)$/,
    hint: say`{Send} one of its arrays: numpy.save('out.npy', numpy.load('in.npz')['arr_0']).`,
  },
  {
    name: "text in UTF-32",
    signature: /^(\xff\xfe\0\0|\0\0\xfe\xff)/,
    hint: "Convert it: iconv -f UTF-32 -t UTF-8.",
  },
  {
    name: "a file that is compressed twice",
    signature: /^(\x1f\x8b\x08|\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)/,
    hint: "Decompress it first.",
  },
  LZ4,
  TAR,
  compressed("bzip2", "bzip2 -d", /^BZh\d(1AY&SY[^]{4}[\0-\x06]|\x17rE8P\x90)/, "bzip2?"),
  compressed("xz", "xz -d", /^\xfd7zXZ\0/),
  // It has no magic number. A byte of settings precedes the window's size, the length and a zero.
  // With any but the usual settings, only a length that is left open is telling enough.
  compressed("lzma", "xz -d", /^(?!.\0{4})(\x5d\0.{8}\0{3}|[\0-\xe0]\0.{3}\xff{8})\0/s),
  compressed("lzip", "lzip -d", /^LZIP[\0\x01]/),
  compressed("lzop", "lzop -d", /^\x89LZO\0\r\n\x1a\n/),
  compressed("Unix compress", "gzip -d", /^\x1f\x9d[\x09-\x10\x89-\x90]/, "compress"),
  compressed("Snappy", "snzip -d", /^(\xff\x06\0\0sNaPpY|\x82SNAPPY\0)/, "snappy-framed"),
  {
    name: "a 7z archive",
    signature: /^7z\xbc\xaf\x27\x1c/,
    mediaType: /^application\/x-7z-compressed$/,
    hint: "Extract its files first: 7z x.",
  },
  {
    name: "a RAR archive",
    signature: /^Rar!\x1a\x07/,
    mediaType: /^application\/(vnd\.rar|x-rar(-compressed)?)$/,
    hint: "Extract its files first: unrar x.",
  },
];
/* eslint-enable no-control-regex */

function compressed(codec: string, command: string, signature: RegExp, subtype = codec): Foreign {
  return {
    name: `a file that is compressed with ${codec}`,
    signature,
    mediaType: new RegExp(`^application/(x-)?${subtype}$`),
    hint: `Decompress it first, with ${command}. Ogive reads gzip and zstd.`,
  };
}

function refusal({ name, hint }: Foreign): SortError {
  return unsupported(say`This is ${name}, which is not supported. {hint}${hint}`);
}

/** The oldest kind of tar has no magic number, but every kind has a checksum of its header. */
function isTar(head: Buffer): boolean {
  const [from, to] = TAR_CHECKSUM;
  const stated = head.toString("latin1", from, to);
  if (head.length < to || !head.includes(0) || !/^ *[0-7]+[\0 ]+$/.test(stated)) return false;
  const header = Buffer.from(head.subarray(0, FOREIGN_BYTES)).fill(" ", from, to);
  return header.reduce((sum, byte) => sum + byte, 0) === parseInt(stated, 8);
}

/** `head` has a file's first FOREIGN_BYTES. `isText` says that they may well be text. */
export function refuseBySignature(head: Buffer, isText: boolean): void {
  if (isTar(head)) throw refusal(TAR);
  const start = head.toString("latin1", 0, SIGNATURE_BYTES);
  const found = FOREIGN.find(({ signature }) => signature?.test(start));
  if (found && !(isText && found.isWord)) throw refusal(found);
}

export function refuseLz4(head: Buffer): void {
  if (LZ4.signature?.test(head.toString("latin1", 0, SIGNATURE_BYTES))) throw refusal(LZ4);
}

export function refuseByMediaType(type: string): void {
  const found = FOREIGN.find(({ mediaType }) => mediaType?.test(type));
  if (found) throw refusal(found);
}
