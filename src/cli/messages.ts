// A refusal in the command's own terms: flags and files, where the server speaks of options and requests.

import { ResponseError } from "../client/errors.js";
import { CONTENT_TYPES } from "../client/options.js";

type Rule = [pattern: RegExp, replacement: (...groups: string[]) => string];

const OPTION =
  "by|per|locale|order|nulls|nans|format|dtype|endian|encoding|delimiter|quote|header|charset|" +
  "escape|header_rows|footer_rows|century_start|strict|decimal|dayfirst|na|type|output|limit|compression|row_group_rows|model|threads";
/** A user's own text, which no rule may touch. */
const QUOTED = /"(?:[^"\\]|\\.)*"/g;
const STAND_IN = /\ue000(\d+)/g;

const flagOf = (option: string): string => `--${option.replaceAll("_", "-")}`;

const RULES: Rule[] = [
  [/Send the server.s token as .*/g, () => "Name its file with --token-file, or set OGIVE_TOKEN."],
  [/The request has no bearer token/g, () => "The server needs a token"],
  [/, and send with curl's [^.]*/g, () => ""],
  [/ Send the data as the body[^.]*\./g, () => ""],
  [/Send it in a form[^,]*,[^,]*, or raise/g, () => "Drop --url, or raise"],
  [
    /Accept names no format that a result can have/g,
    () => "The result cannot have the format that --to or --out names",
  ],
  [/Accept one of (.*)\./g, (types) => `It can be written as: ${types}.`],
  [new RegExp(`Drop (${OPTION})\\b`, "g"), (option) => `Drop ${flagOf(option)}`],
  [/Accept Arrow/g, () => "Use --to arrow"],
  [/or accept /g, () => "or use --to "],
  ...Object.entries(CONTENT_TYPES).map(([format, type]): Rule => [
    new RegExp(type, "g"),
    () => format,
  ]),
  [
    /^(\w+)(?= holds only| cannot hold| is only for)/g,
    (name) => (name in CONTENT_TYPES ? `--to ${name}` : name),
  ],
  [/Content-Encoding/g, () => "--encoding"],
  [/one of gzip, zstd or none/g, () => "gzip or zstd"],
  [/Set dtype\.(.*)\./g, (name) => `Add --dtype ${name}=TYPE.`],
  [
    new RegExp(`\\b(${OPTION})=(\\w+|[.,](?= or | to ))?`, "g"),
    (option, value) => flagOf(option) + (value ? ` ${value}` : ""),
  ],
  [
    new RegExp(
      `(^|[.:,] |so )(${OPTION})(?=: | is | must | names | needs | says | would | and quote)`,
      "g",
    ),
    (before, option) => before + flagOf(option),
  ],
  [
    /\b(Lower|needs|needs a|without|collation of|that|each one's|Check the) (dtype|limit|locale|row_group_rows)\b/g,
    (before, option) => `${before.replace(/ (a|the)$/, "")} ${flagOf(option)}`,
  ],
  [/ and quote are/g, () => " and --quote are"],
  [/The (JSON )?(upload|body)\b/g, (json = "") => `The ${json}input`],
  [/(^|, and |no |as a )([Pp])art\b/g, (before, p) => before + (p === "P" ? "File" : "file")],
  [/(The|Send) parts\b/g, (before) => `${before} files`],
  [/Send the request again/g, () => "Try again"],
  [/\b([Ss])end\b/g, (s) => (s === "S" ? "Sort" : "sort")],
];

/** With no server, these settings are the command's own. */
const LOCAL_RULES: Rule[] = [
  [/OGIVE_(MEMORY|SPILL_DIR)/g, (setting) => flagOf(setting.toLowerCase())],
  [/this server/g, () => "this Node"],
  [/Drop --url, or raise/g, () => "Name the file itself, or raise"],
];

export function inCommandTerms(message: string, isLocal: boolean): string {
  const quoted: string[] = [];
  let text = message.replace(QUOTED, (own) => `\ue000${quoted.push(own) - 1}`);
  for (const [pattern, replacement] of [...RULES, ...(isLocal ? LOCAL_RULES : [])])
    text = text.replace(pattern, (_, ...groups: string[]) => replacement(...groups));
  return text.replace(STAND_IN, (own, at: string) => quoted[Number(at)] ?? own);
}

/** Rewords a refusal in place. Any other error is the command's own. */
export function reworded(error: unknown, isLocal: boolean): unknown {
  if (!(error instanceof ResponseError)) return error;
  const cause = error.code === "internal_error" && (error.cause as Error | undefined)?.message;
  error.message = cause ? `The sort failed: ${cause}` : inCommandTerms(error.message, isLocal);
  return error;
}
