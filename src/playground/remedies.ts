// The buttons beside a warning or a refusal, each of which makes a change that it advises.

import type { Remedy } from "../spec/wording.js";
import { html } from "./dom.js";
import { canSet } from "./options.js";

export interface Advice {
  remedies?: Remedy[];
  column?: string;
}

type Chosen = [remedy: Remedy, column: string | undefined];

const EVENT = "remedy";

/** The user has yet to give its value. */
export function asksForValue({ options }: Remedy): boolean {
  return Object.values(options).includes("");
}

/** Those that ask for a value are offered only where no other is. */
export function remedyButtons({ remedies = [], column }: Advice): HTMLElement[] {
  const possible = remedies.filter(({ options }) =>
    Object.entries(options).every(([name, value]) => name === "type" || canSet(name, value)),
  );
  const whole = possible.filter((remedy) => !asksForValue(remedy));
  const buttons = (whole.length > 0 ? whole : possible).map((remedy) => {
    const label = asksForValue(remedy) ? `${remedy.label}…` : remedy.label;
    const button = html("button", { type: "button" }, label);
    const detail: Chosen = [remedy, column];
    button.onclick = () => dispatchEvent(new CustomEvent(EVENT, { detail }));
    return button;
  });
  return buttons.length > 0 ? [html("span", { class: "remedies" }, ...buttons)] : [];
}

export function onRemedy(listener: (...chosen: Chosen) => void): void {
  addEventListener(EVENT, (event) => listener(...(event as CustomEvent<Chosen>).detail));
}
