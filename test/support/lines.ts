/** A text from its lines, which are written with " / " between them. */
export const lines = (text) => `${text.replaceAll(" / ", "\n")}\n`;
