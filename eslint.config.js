import js from "@eslint/js";
import tseslint from "typescript-eslint";

/** The folders of src that each may import. All but the first two may import the files beside them. */
const MAY_IMPORT = {
  workers: [],
  sort: ["workers"],
  table: ["workers", "sort"],
  formats: ["workers", "table"],
  jobs: ["workers", "sort", "table", "formats"],
  server: ["jobs", "formats"],
  preview: [],
  playground: ["preview"],
  client: [],
  embedded: ["client", "server", "jobs", "formats"],
  cli: ["client", "embedded", "server", "preview"],
};

const importRules = Object.entries(MAY_IMPORT).map(([folder, allowed]) => {
  const others = Object.keys(MAY_IMPORT).filter((to) => to !== folder && !allowed.includes(to));
  const banned = others.map((to) => `${to}/`);
  if (["workers", "sort"].includes(folder))
    banned.push("errors\\.js", "limits\\.js", "report\\.js");
  const message = `src/${folder} may import ${allowed.join(", ") || "no other folder"}.`;
  const regex = `^(\\.\\./)+(${banned.join("|")})|^#ogive/`;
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
  importRules,
);
