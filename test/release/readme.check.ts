// Follows the README in a fresh clone of the last commit, as a newcomer would, and then the pages
// of the manual that need no further program. Each `$` line of a console block must print the lines
// below it. Only the port is changed. test/interop/test_manual.py runs the guide and the Python page.

import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, USER_ENV, freePort, run, startService, useFolder } from "./support.js";

const folder = useFolder();

/** Commands that are checked elsewhere, or that take minutes. */
const NOT_RUN = ["npm test", "npm run bench"];
const PAGES = ["docs/text.md", "docs/converting.md", "docs/clients.md"];

/** A comment after a printing call shows what it prints. */
function program(code) {
  const shown = [...code.matchAll(/^console\.log\(.*\/\/ (.*)$/gm)];
  const printed = shown.map(([, text]) => text).join("\n");
  return { command: ["node", "--input-type=module", "--eval", code], printed };
}

function* examplesIn(markdown) {
  // A page's TypeScript blocks build on each other, and use no syntax that JavaScript lacks.
  let typescript = "";
  for (const [, language, code] of markdown.matchAll(/^```(\w*)\n(.*?)^```$/gms)) {
    if (language === "sh") {
      const lines = code.replaceAll("\\\n", "").trim().split("\n");
      for (const line of lines) yield { shell: line.replace(/ +#.*/, "") };
    } else if (language === "console") {
      for (const example of code.split(/^\$ /m).slice(1)) {
        const [shell, ...printed] = example.trim().split("\n");
        yield { shell, printed: printed.join("\n") };
      }
    } else if (language === "ts") typescript += code;
    else expect(["text", "json"], "a block that is not run").toContain(language);
  }
  if (typescript) yield program(typescript);
}

test("the examples work as written", async () => {
  const [cwd, bin, port] = [join(folder, "ogive"), join(folder, "bin"), await freePort()];
  await run(["git", "clone", "--quiet", ROOT, cwd]);
  mkdirSync(bin);
  const env = {
    PATH: bin + delimiter + USER_ENV.PATH,
    OGIVE_PORT: port,
  };

  for (const page of ["README.md", ...PAGES]) {
    // The manual assumes `npm link`, which the README must do without.
    if (page === PAGES[0]) symlinkSync(join(cwd, "dist/cli/main.js"), join(bin, "ogive"));
    const markdown = readFileSync(join(ROOT, page), "utf8").replaceAll(":7420", `:${port}`);
    const examples = [...examplesIn(markdown)].filter(({ shell }) => !NOT_RUN.includes(shell));
    expect(examples.filter(({ printed }) => printed).length).toBeGreaterThan(0);
    for (const { shell, command = ["bash", "-eo", "pipefail", "-c", shell], printed } of examples) {
      if (shell === "npm start") await startService(command, { cwd, env });
      else {
        const output = await run(command, { cwd, env });
        if (printed !== undefined)
          expect(output, `${page}: ${command.at(-1)}`).toBe(printed.trim());
      }
    }
  }
});
