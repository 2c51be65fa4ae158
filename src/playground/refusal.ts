// Shows an error beside the control that can mend it, and in that control's words.

import { Refusal, Unauthorized } from "./api.js";
import { byId } from "./dom.js";
import { OPTIONS } from "./form.js";

type Control = HTMLInputElement | HTMLSelectElement;

const NAMES = [...OPTIONS, "dtype"].join("|");
/** A user's own text, which is left as it is, or else an option: with a value, or as a sentence's subject. */
const MENTION = new RegExp(
  `"(?:[^"\\\\]|\\\\.)*"|\\b(${NAMES})(?:=(\\w+|[.,](?= or | to ))?|(?=: | is | needs |, the most))`,
  "g",
);

function labelOf(control: Control): string {
  return control.labels?.[0]?.firstChild?.textContent?.trim() ?? "";
}

export function inPageTerms(message: string): string {
  const reworded = message.replace(MENTION, (text, option?: string, value?: string) => {
    if (!option) return text;
    const control = byId<Control>(option);
    const choices = control instanceof HTMLSelectElement ? [...control.options] : [];
    const choice = choices.find((each) => each.value === value)?.text ?? value;
    return `“${labelOf(control)}${choice ? `: ${choice}` : ""}”`;
  });
  return reworded
    .replace(
      /([Aa]dd )?:(number or :time|text|size)(?: to the key)?/g,
      (text, _, type: string) =>
        `${text[0] === "A" ? "Read" : "read"} the key as ${type.replace(":", "")}`,
    )
    .replace(/\b([Aa])dd (?=“)/g, (_, a) => (a === "A" ? "Choose " : "choose "))
    .replace(/^by: /, "")
    .replace(/ A key is name\[\S*$/, "")
    .replace("by must name", "choose")
    .replace(
      /, and send with curl's [^.]*| Send the data as the body[^.]*\.| Accept one of [^"]*$/,
      "",
    );
}

function controlFor(error: Error): HTMLElement | undefined {
  if (error instanceof Unauthorized) return byId("token");
  if (!(error instanceof Refusal)) return undefined;
  const { message } = error;
  const plain = message.replace(/"(?:[^"\\]|\\.)*"/g, '""');
  const rows = [...byId("keys").children];
  const columnIn = (row: Element): Control | null => row.querySelector("[aria-label=Column]");
  const row =
    rows.find((each) => message.includes(JSON.stringify(columnIn(each)?.value))) ?? rows[0];
  if (plain.includes("Add :text"))
    return row.querySelector<Control>("[aria-label='Read as']") ?? undefined;
  if (plain.startsWith("per: ")) return byId("per");
  if (/Accept/.test(plain)) return byId("to");
  if (/\bdtype\b/.test(plain)) return byId("dtype");
  const mentions = [...plain.matchAll(MENTION)].filter(([, option]) => option);
  const [, option] = mentions.find(([text]) => text.includes("=")) ?? mentions[0] ?? [];
  const isKey = /^by: "" names no|by must name|no order/.test(plain);
  return (
    (isKey || (!option && /^by\b/.test(plain)) ? columnIn(row) : option && byId(option)) ||
    undefined
  );
}

export function clearError(): void {
  const note = byId("error");
  note.hidden = true;
  note.textContent = "";
  byId("sort").after(note);
  for (const control of document.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-describedby");
  }
}

export function showError(error: Error): void {
  clearError();
  const note = byId("error");
  note.textContent = error instanceof Refusal ? inPageTerms(error.message) : error.message;
  note.hidden = false;
  const control = controlFor(error);
  if (control && !control.closest("[hidden]")) {
    control.closest("details")?.setAttribute("open", "");
    const place = control.closest("#keys, label") ?? control;
    // In a pair of controls, the note follows both.
    const pair = [...(place.closest(".pair")?.children ?? [])];
    (pair[pair.indexOf(place) | 1] ?? place).after(note);
    control.ariaInvalid = "true";
    control.setAttribute("aria-describedby", note.id);
    control.focus({ preventScroll: true });
  }
  note.scrollIntoView({ block: "nearest" });
}
