// Builds elements. Strings only ever become text nodes, so a name cannot turn into markup.

type Child = Node | string;
type Attributes = Record<string, string | number>;

/** It keeps only the latest blob alive. */
let saver: HTMLAnchorElement | undefined;

export function byId<Found extends HTMLElement = HTMLInputElement>(id: string): Found {
  return document.getElementById(id) as Found;
}

function fill<Made extends Element>(made: Made, attributes: Attributes, children: Child[]): Made {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return fill(document.createElement(tag), attributes, children);
}

/** A choice is its value, or that and its text. */
export function select(
  attributes: Attributes,
  choices: readonly (string | string[])[],
): HTMLSelectElement {
  const options = choices.map((choice) => {
    const [value, text = value] = [choice].flat();
    return html("option", { value }, text);
  });
  return html("select", attributes, ...options);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Saves `blob` as a click on a link to it would. */
export function save(blob: Blob, name: string): void {
  saver ??= html("a");
  offer(saver, blob, name);
  saver.click();
}

/** Points a download link at `blob`, and frees the one that it held. */
export function offer(link: HTMLAnchorElement, blob: Blob, name: string): void {
  URL.revokeObjectURL(link.href);
  link.href = URL.createObjectURL(blob);
  link.download = name;
}
