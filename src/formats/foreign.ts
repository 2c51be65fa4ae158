// Formats that people send and we do not read, each with a way to convert it.

import { OgiveError } from "../errors.js";

interface Foreign {
  name: string;
  signature?: RegExp;
  mediaType?: RegExp;
  remedy: string;
}

/* eslint-disable no-control-regex */
const FOREIGN: Foreign[] = [
  { name: "an encrypted Parquet file", signature: /^PARE/, remedy: "Decrypt it first." },
  {
    name: "Feather v1",
    signature: /^FEA1/,
    remedy:
      "Convert it: pyarrow.feather.write_feather(pyarrow.feather.read_table('in.feather'), 'out.arrow').",
  },
  {
    name: "a .npz or zip archive",
    signature: /^PK(\x03\x04|\x05\x06)/,
    mediaType: /^application\/(x-)?(npz|zip)$/,
    remedy: "Send one of its arrays: numpy.save('out.npy', numpy.load('in.npz')['arr_0']).",
  },
  {
    name: "text in UTF-32",
    signature: /^(\xff\xfe\0\0|\0\0\xfe\xff)/,
    remedy: "Convert it: iconv -f UTF-32 -t UTF-8.",
  },
  {
    name: "a file that is compressed twice, or with neither gzip nor zstd",
    signature: /^(\x1f\x8b\x08|\x28\xb5\x2f\xfd|BZh\d1AY&|\xfd7zXZ\0)/,
    remedy: "Decompress it first.",
  },
];
/* eslint-enable no-control-regex */

function refusal({ name, remedy }: Foreign): OgiveError {
  return new OgiveError("unsupported_format", `This is ${name}, which is not supported. ${remedy}`);
}

export function refuseBySignature(head: Buffer): void {
  const text = head.toString("latin1", 0, 8);
  const found = FOREIGN.find(({ signature }) => signature?.test(text));
  if (found) throw refusal(found);
}

export function refuseByMediaType(type: string): void {
  const found = FOREIGN.find(({ mediaType }) => mediaType?.test(type));
  if (found) throw refusal(found);
}
