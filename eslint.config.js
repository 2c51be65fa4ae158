import js from "@eslint/js";
import tseslint from "typescript-eslint";

/** The folders of src that each may import. */
const MAY_IMPORT = {
  workers: [],
  sort: ["workers"],
  spec: [],
  io: ["spec", "workers"],
  table: ["spec", "workers", "sort"],
  formats: ["spec", "io", "workers", "table"],
  engine: ["spec", "io", "workers", "sort", "table", "formats"],
  server: ["spec", "io", "engine", "formats"],
  preview: [],
  playground: ["spec", "preview", "formats"],
  client: ["spec"],
  embedded: ["spec", "io", "client", "engine", "workers"],
  cli: ["spec", "client", "embedded", "preview"],
};

const importRules = Object.entries(MAY_IMPORT).map(([folder, allowed]) => {
  const others = Object.keys(MAY_IMPORT).filter((to) => to !== folder && !allowed.includes(to));
  const banned = others.map((to) => `${to}/`);
  const message = `src/${folder} may import ${allowed.join(", ") || "no other folder"}.`;
  // The kernel's declarations are generated, and so lie only in dist/.
  const regex = `^(\\.\\./)+(${banned.join("|")})|^#ogive/(?!workers/kernel\\.js$)`;
  return {
    files: [`src/${folder}/**/*.ts`],
    rules: { "no-restricted-imports": ["error", { patterns: [{ regex, message }] }] },
  };
});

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
  { files: ["src/cli/serve.ts"], rules: { "no-restricted-imports": "off" } },
);
