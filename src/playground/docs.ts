// Starts Swagger UI on the server's own spec.

declare const SwaggerUIBundle: (config: Record<string, unknown>) => unknown;

interface BodyProps {
  content: unknown;
  headers: Record<string, string>;
}
interface System {
  React: { createElement(type: unknown, props: BodyProps): unknown };
}

/** Swagger UI reads a type that it does not know as text, and would save that, unless it is an attachment. */
const responseBody = (Body: unknown, system: System) => (props: BodyProps) => {
  const isBinary = props.content instanceof Blob;
  const headers = isBinary
    ? { "content-disposition": "attachment; filename=sorted" }
    : props.headers;
  return system.React.createElement(Body, { ...props, headers });
};

const dark = matchMedia("(prefers-color-scheme: dark)");
const followTheme = (): boolean =>
  document.documentElement.classList.toggle("dark-mode", dark.matches);
dark.addEventListener("change", followTheme);
followTheme();

SwaggerUIBundle({
  url: "openapi.yaml",
  dom_id: "#spec",
  plugins: [() => ({ wrapComponents: { responseBody } })],
  deepLinking: true,
  defaultModelsExpandDepth: 0,
  // The default sends the spec's address to a validator on the internet.
  validatorUrl: null,
});
