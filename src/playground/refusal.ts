// Shows an error beside the control that can mend it.

import { Refusal } from "./api.js";
import { byId } from "./dom.js";
import { controlIn } from "./keys.js";
import { remedyButtons } from "./remedies.js";

function controlFor({ problem: { code, option = "", column } }: Refusal): HTMLElement | null {
  if (code === "unauthorized") return byId("token");
  const rows = [...byId("keys").children];
  const row = rows.find((each) => controlIn(each, "Column")?.value === column) ?? rows[0];
  if (option === "type") return controlIn(row, "Read as");
  return option === "by" || code === "unsortable_column" ? controlIn(row, "Column") : byId(option);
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
  note.replaceChildren(
    error.message,
    ...(error instanceof Refusal ? remedyButtons(error.problem) : []),
  );
  note.hidden = false;
  const control = error instanceof Refusal && controlFor(error);
  if (control === byId("token")) byId("token-field").hidden = false;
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
