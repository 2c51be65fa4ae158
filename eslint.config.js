import js from "@eslint/js";
import tseslint from "typescript-eslint";

/** The folders of src that each may import. */
const MAY_IMPORT = {
  workers: [],
  sort: ["workers"],
  spec: [],
  io: ["spec", "workers"],
  table: ["spec", "workers", "sort"],
  formats: ["spec", "io", "workers", "table", "preview"],
  engine: ["spec", "io", "workers", "sort", "table", "formats"],
  datasets: ["spec", "io", "workers", "engine"],
  server: ["spec", "io", "engine", "formats", "datasets"],
  preview: [],
  playground: ["spec", "preview"],
  client: ["spec"],
  embedded: ["spec", "io", "client", "engine", "workers", "datasets"],
  cli: ["spec", "client", "embedded", "preview"],
};

/** Single files that a folder may import besides. The kernel's declarations lie only in dist/. */
const EXCEPTIONS = {
  "workers/**/*.ts": "#ogive/workers/kernel",
  "formats/*/kernel/*.ts": "../../../sort/kernel/(memory|scramble)",
  "playground/**/*.ts": "../formats/text/(plan|sniffing/rows|sniffing/json-tokens)",
};

function importRule(files, exception) {
  const [folder] = files.split("/");
  const allowed = MAY_IMPORT[folder];
  const banned = Object.keys(MAY_IMPORT).filter((to) => to !== folder && !allowed.includes(to));
  const message = `src/${folder} may import ${allowed.join(", ") || "no other folder"}.`;
  const regex = `^(?!${exception ?? ""}(\\.js)?$)((\\.\\./)+(${banned.join("|")})/|#ogive/)`;
  return {
    files: [`src/${files}`],
    rules: { "no-restricted-imports": ["error", { patterns: [{ regex, message }] }] },
  };
}

const importRules = [
  ...Object.keys(MAY_IMPORT).map((folder) => importRule(`${folder}/**/*.ts`)),
  ...Object.entries(EXCEPTIONS).map(([files, exception]) => importRule(files, exception)),
];

export default tseslint.config(
  { ignores: ["dist", "build", "**/.venv"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { files: ["**/*.js"], rules: { "no-undef": "off" } },
  {
    files: ["src/**/*.ts", "bench/**/*.ts"],
    ignores: ["src/**/kernel/**"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
    },
  },
  // AssemblyScript's literals have 64 bits.
  { files: ["src/**/kernel/*.ts"], rules: { "no-loss-of-precision": "off" } },
  {
    files: ["src/**/*.ts"],
    rules: {
      "no-restricted-syntax": [
        "error",
        {
          selector: `:not(ExpressionStatement, ForStatement, ArrowFunctionExpression, ForStatement > SequenceExpression) > AssignmentExpression`,
          message: "Give an assignment a line of its own.",
        },
      ],
    },
  },
  importRules,
);
