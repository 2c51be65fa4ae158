// The playground: the form's request goes to the server, and the outcome onto the page.

import type { Format } from "../spec/formats.js";
import { Api, Refusal } from "./api.js";
import { inBackground } from "./background.js";
import { showClustering } from "./clustering.js";
import { convertedTo } from "./conversion.js";
import { byId, save } from "./dom.js";
import { Form } from "./form.js";
import { statedOptions } from "./options.js";
import { clearError, showError } from "./refusal.js";
import { asksForValue, onRemedy } from "./remedies.js";
import { type SortRequest, curlOf, resultNameOf } from "./request.js";
import { showOutcome } from "./result.js";
import { keepingPlace, showTable } from "./rows.js";
import { SAMPLE_NAME } from "./samples.js";
import { type Outcome, sortAndShow } from "./sorting.js";

const COPIED_MS = 1500;

let outcome: Outcome | undefined;
/** A sort of the data in hand has been asked for, whatever came of it. */
let hasSubmitted = false;
let job = new AbortController();

const namesIn = ({ inspection }: SortRequest): string =>
  JSON.stringify(inspection?.columns.map(({ name }) => name));

const form = new Form((isOtherData) => {
  if (isOtherData) {
    job.abort();
    hasSubmitted = false;
    clearError();
  }
  if (outcome && !isOtherData && namesIn(outcome.request) === namesIn(form.request)) showRequest();
  else show(undefined);
});

function showRequest(): void {
  const { request } = form;
  const count = Object.keys(statedOptions()).filter((name) => name !== "dtype").length;
  byId("set-options").textContent = count > 0 ? `(${count} set)` : "";
  byId("curl").textContent = curlOf(request, !byId("token-field").hidden);
  byId("save-input").hidden = !form.isGenerated && request.fileName !== SAMPLE_NAME;
  byId("stale").hidden = !outcome || curlOf(outcome.request, false) === curlOf(request, false);
}

function show(shown: Outcome | undefined): void {
  const { request } = form;
  outcome = shown;
  keepingPlace(() => {
    byId("welcome").hidden = Boolean(outcome ?? request.inspection);
    [byId("clustering").hidden, byId("same-request").hidden] = [true, false];
    byId("data").hidden = !byId("welcome").hidden;
    showTable(request, outcome, (name, adds, sorted) => {
      form.keyList.sortBy(name, adds, sorted);
      void submit();
    });
    showOutcome(outcome, request.inspection?.warnings);
    showRequest();
  });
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
  job = new AbortController();
  const { signal } = job;
  clearError();
  showProgress(text);
  try {
    await work(signal);
  } catch (error) {
    if (signal.aborted) return;
    // An earlier result beside the error could be taken for this request's.
    show(undefined);
    const lacksKeys = error instanceof Refusal && error.problem.option === "by";
    const cause = lacksKeys && !error.problem.column ? form.refusal : undefined;
    showError(cause ?? (error as Error));
  } finally {
    if (signal === job.signal) showProgress(undefined);
  }
}

function submit(): Promise<void> {
  hasSubmitted = true;
  return asJob("Preparing", async (signal) => {
    await form.ready;
    await sortAndShow(form.request, await form.data(signal), signal, showProgress, show);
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
  save(await form.data(new AbortController().signal), form.request.fileName);
}

/** Sorts again as for the result that is shown, which stays even if this fails. */
function downloadAs(): Promise<void> {
  const menu = byId("download-as");
  const request = convertedTo(outcome!.request, menu.value as Format);
  menu.value = "";
  return asJob("Converting", async (signal) => {
    try {
      const { result } = await new Api(signal).sort(request, await form.data(signal), showProgress);
      save(result, resultNameOf(request));
    } catch (error) {
      if (!signal.aborted) showError(error as Error);
    }
  });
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
  setTimeout(() => button.replaceChildren("Copy"), COPIED_MS);
}

byId("request").addEventListener("submit", (event) => {
  event.preventDefault();
  void submit();
});
onRemedy((remedy, column) => {
  const sorts = !asksForValue(remedy) && (hasSubmitted || column !== undefined);
  // Before any sort, advice on a column shows best in a sort by it.
  if (sorts && !hasSubmitted) form.keyList.sortBy(column!, false, []);
  form.follow(remedy, column);
  if (sorts) void submit();
});
byId("cancel").onclick = () => job.abort();
for (const id of ["sample", "welcome-sample"]) byId(id).onclick = sortSample;
for (const id of ["sample-cluster", "welcome-cluster"])
  byId(id).onclick = () =>
    asJob("Making a sample", (signal) => showClustering(signal, showProgress));
byId("download-as").onchange = downloadAs;
byId("copy").onclick = copyCurl;
byId("save-input").onclick = saveInput;

showRequest();
if (await new Api().needsToken()) byId("token-field").hidden = false;
showRequest();
