// The playground: the form's request goes to the server, and the outcome onto the page.

import { byId, html, offer } from "./dom.js";
import { Form } from "./form.js";
import { startOf } from "./inspect-text.js";
import { quantilesOf } from "./quantiles.js";
import { Api, type SortRequest, Unauthorized, curlOf } from "./request.js";
import { type Outcome, showOutcome } from "./result.js";

const COPIED_MS = 1500;

const form = new Form(showCurl);

function showCurl(): void {
  byId("curl").textContent = curlOf(form.request, !byId("token-field").hidden);
  byId("save-input").hidden = !form.isGenerated;
}

function askForToken(): void {
  byId("token-field").hidden = false;
  showCurl();
}

async function sort(api: Api): Promise<Outcome> {
  const { request } = form;
  const file = form.data();
  const { id, result } = await api.sort(request, file);
  const report = await api.report(id);
  if (report.keys) return { request, result, report, preview: await startOf(result) };
  // The curve is the data's, so a result that lacks rows or values takes a second, plain sort. So does
  // one in groups, and one in Parquet, which the page cannot read.
  const isParquet = (request.to ?? request.format) === "parquet";
  const { output, per, locale } = request.options;
  const whole = report.rows_out === report.rows && !output && !per && !isParquet;
  const to = isParquet ? "arrow" : request.to;
  const options: SortRequest["options"] = locale ? { locale } : {};
  const plain: SortRequest = { ...request, keys: request.keys.slice(0, 1), options, to };
  const rows = whole ? result : (await api.sort(plain, file)).result;
  const quantiles = await quantilesOf(rows, request).catch(() => undefined);
  return { request, result, report, quantiles };
}

function showBusy(busy: boolean): void {
  byId("sort").disabled = busy;
  byId("sort").textContent = busy ? "Sorting…" : "Sort";
  byId("cancel").hidden = !busy;
  byId("result").ariaBusy = String(busy);
}

async function submit(): Promise<void> {
  const controller = new AbortController();
  byId("cancel").onclick = () => controller.abort();
  byId("error").hidden = true;
  showBusy(true);
  try {
    showOutcome(await sort(new Api(byId("token").value.trim(), controller.signal)));
  } catch (error) {
    if (controller.signal.aborted) return;
    if (error instanceof Unauthorized) askForToken();
    // An earlier result beside the error could be taken for this request's.
    byId("result").hidden = true;
    byId("welcome").hidden = false;
    byId("error").textContent = (error as Error).message;
    byId("error").hidden = false;
  } finally {
    showBusy(false);
  }
}

async function copyCurl(): Promise<void> {
  const button = byId("copy");
  try {
    await navigator.clipboard.writeText(byId("curl").textContent);
    button.textContent = "Copied";
  } catch {
    // A page served over plain HTTP beyond localhost has no clipboard.
    getSelection()?.selectAllChildren(byId("curl"));
    button.textContent = "Selected";
  }
  setTimeout(() => (button.textContent = "Copy"), COPIED_MS);
}

byId("request").addEventListener("submit", (event) => {
  event.preventDefault();
  void submit();
});
byId("copy").addEventListener("click", () => void copyCurl());
const inputLink = html("a");
byId("save-input").addEventListener("click", () => {
  offer(inputLink, form.data(), form.request.fileName);
  inputLink.click();
});

showCurl();
if (await new Api("").needsToken()) askForToken();
