// The playground: the form's request goes to the server, and the outcome onto the page.

import { Api, Unauthorized } from "./api.js";
import { inBackground } from "./background.js";
import { byId, html, offer } from "./dom.js";
import { Form } from "./form.js";
import { readingsOf } from "./readings.js";
import { clearError, showError } from "./refusal.js";
import { curlOf } from "./request.js";
import { showOutcome } from "./result.js";
import { showTable } from "./rows.js";
import { SAMPLE_NAME } from "./samples.js";
import { type Outcome, sortAndShow } from "./sorting.js";
import { tableViewOf } from "./table-view.js";

const COPIED_MS = 1500;

let outcome: Outcome | undefined;
/** How the server would read each column of the chosen text. */
let readings = new Map<string, string>();
let job = new AbortController();
let asking = new AbortController();

const form = new Form({
  onData() {
    job.abort();
    asking.abort();
    readings = new Map();
    clearError();
    show(undefined);
  },
  onColumns(areOthers) {
    if (areOthers) show(undefined);
    void askForReadings();
  },
  onChange() {
    showRequest();
    if (!outcome) showRows();
  },
});

const apiUntil = (signal: AbortSignal): Api => new Api(byId("token").value.trim(), signal);

function showRequest(): void {
  const { request } = form;
  byId("curl").textContent = curlOf(request, !byId("token-field").hidden);
  byId("save-input").hidden = !form.isGenerated && request.fileName !== SAMPLE_NAME;
  byId("stale").hidden = !outcome || curlOf(outcome.request, false) === curlOf(request, false);
}

function showRows(): void {
  const { columns, request } = form;
  byId("welcome").hidden = Boolean(outcome ?? columns);
  byId("table").hidden = !(outcome ?? columns);
  showTable(
    tableViewOf({ columns, request, readings }, outcome, (name, adds, sorted) => {
      form.keyList.sortBy(name, adds, sorted);
      void submit();
    }),
  );
}

function show(shown: Outcome | undefined): void {
  outcome = shown;
  showRows();
  showOutcome(shown);
  showRequest();
}

async function askForReadings(): Promise<void> {
  asking.abort();
  const { signal } = (asking = new AbortController());
  const { sample, columns = [], request } = form;
  showRows();
  if (!sample) return;
  const names = columns.map(({ name }) => name);
  // A sort will say what is wrong.
  const found = await readingsOf(apiUntil(signal), request, sample, names).catch(() => undefined);
  if (!found || signal.aborted) return;
  readings = found;
  showRows();
}

function showProgress(text: string | undefined, share?: number): void {
  const bar = byId<HTMLProgressElement>("progress");
  byId("job").hidden = text === undefined;
  byId("job-text").textContent = text ?? "";
  if (share === undefined) bar.removeAttribute("value");
  else bar.value = share;
  byId("sort").disabled = text !== undefined;
  byId("outcome").ariaBusy = String(text !== undefined);
}

/** Runs `work` in place of any job that is under way. */
async function asJob(text: string, work: (signal: AbortSignal) => Promise<void>): Promise<void> {
  job.abort();
  const { signal } = (job = new AbortController());
  clearError();
  showProgress(text);
  try {
    await work(signal);
  } catch (error) {
    if (signal.aborted) return;
    if (error instanceof Unauthorized) byId("token-field").hidden = false;
    // An earlier result beside the error could be taken for this request's.
    show(undefined);
    showError(error as Error);
  } finally {
    if (signal === job.signal) showProgress(undefined);
  }
}

function submit(): Promise<void> {
  return asJob("Preparing", async (signal) => {
    await form.ready;
    const { request } = form;
    const file = await form.data(signal);
    await sortAndShow(apiUntil(signal), request, file, { signal, progress: showProgress, show });
  });
}

function sortSample(): Promise<void> {
  return asJob("Making a sample", async (signal) => {
    form.choose(await inBackground(signal, "sampleTable"));
    await form.ready;
    form.keyList.sortBy("price", false, [{ descending: false, modifiers: [] }]);
    await submit();
  });
}

async function saveInput(): Promise<void> {
  const link = html("a");
  offer(link, await form.data(new AbortController().signal), form.request.fileName);
  link.click();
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
byId("cancel").onclick = () => job.abort();
byId("sample").onclick = byId("welcome-sample").onclick = sortSample;
byId("copy").onclick = copyCurl;
byId("save-input").onclick = saveInput;

showRequest();
if (await new Api("").needsToken()) {
  byId("token-field").hidden = false;
  showRequest();
}
