// A cube: its job, its heat map and its downloads.

import { call, curl } from "./api.js";
import { MODELS, modelToFit } from "./inputs.js";
import { byId, draw, element, plain, say, showRequests } from "./page.js";
import { showNode } from "./smile.js";

let file = null;
let running = null; // the path of the job that the page is waiting on
let latest = 0;

const complain = (error) => say("cube-error", error.message);

function query(name) {
  const { model, parametrization } = modelToFit(name);
  const [vol, rate, offset] = ["vol", "rate", "offset"].map((kind) => byId(`cube-${kind}-unit`).value);
  const options = { parametrization, vol_unit: vol, forward_unit: rate, strike_unit: rate, offset_unit: offset, spreads: byId("cube-spreads").checked };
  return new URLSearchParams({ ...model, ...Object.fromEntries(Object.entries(options).filter(([, value]) => value)) });
}

export async function fitCube() {
  if (!file) return;
  const [turn, name] = [++latest, byId("cube-model").value];
  if (running) call(running, { method: "DELETE" }).catch(() => {});
  say("cube-error");
  byId("cube-result").hidden = true;
  Object.assign(byId("progress"), { hidden: false, value: 0 });
  try {
    const path = `/v1/calibration-jobs?${query(name)}`;
    showRequests("cube-view", [curl(path, "text/csv", `@${file.name}`)]);
    const posted = await call(path, { method: "POST", headers: { "Content-Type": "text/csv" }, body: file });
    const jobPath = (running = posted.headers.get("Location"));
    let job = await posted.json();
    while (["queued", "running"].includes(job.status)) {
      await new Promise((resume) => setTimeout(resume, 200));
      // A job outlives a restart of the service, so the page waits through one.
      job = await call(jobPath).then((answer) => answer.json(), (error) => (error.field === "service" ? job : Promise.reject(error)));
      if (turn !== latest) return;
      byId("progress").value = job.progress;
    }
    running = null;
    if (!job.result) throw new Error(job.error?.detail[0].msg ?? `The job was ${job.status}.`);
    await showResult(name, jobPath, job.result);
  } catch (error) {
    complain(error);
  }
  byId("progress").hidden = true;
}

async function showResult(name, jobPath, { smiles, summary, warnings }) {
  const fitted = smiles.filter((smile) => smile.model);
  const failures = smiles.filter((smile) => smile.error).slice(0, 5).map((s) => `${s.expiry} into ${s.tenor}: ${s.error.detail[0].msg}`);
  say("cube-error", [...failures, ...warnings.map((warning) => warning.message)].join("\n"));
  const quality = fitted.length ? ` Mean RMS ${summary.mean_rms_bp.toFixed(2)} bp, worst ${summary.max_rms_bp.toFixed(2)} bp.` : "";
  const arbitrage = `${summary.butterfly_arbitrage.length} butterfly and ${summary.calendar_arbitrage.length} calendar arbitrages.`;
  const unsound = summary.quotes_allow_arbitrage.length;
  const floor = unsound ? ` The quotes of ${unsound} smile(s) allow arbitrage, so no sound model has a mean under ${summary.mean_floor_bp.toFixed(2)} bp.` : "";
  say("cube-summary", `${summary.fitted} fitted, ${summary.failed} failed.${quality}${floor} ${arbitrage} Click a node to see its smile.`);
  byId("cube-result").hidden = false;

  const expiries = [...new Set(fitted.map((smile) => smile.expiry))].sort((a, b) => a - b);
  const tenors = [...new Set(fitted.map((smile) => smile.tenor))];
  const nodes = expiries.map((expiry) => tenors.map((tenor) => fitted.find((s) => s.expiry === expiry && s.tenor === tenor)));
  const z = nodes.map((row) => row.map((node) => node?.rms_bp ?? null));
  const ticks = (labels) => ({ tickvals: labels.map((_, i) => i), ticktext: labels.map(plain), showgrid: false });
  const trace = { type: "heatmap", z, zmin: 0, xgap: 2, ygap: 2, colorscale: [[0, "#eaf2fd"], [1, "#0b4a96"]], texttemplate: "%{z:.2f}", hovertemplate: "%{z:.3f} bp<extra></extra>", colorbar: { title: { text: "RMS (bp)" } } };
  const layout = { xaxis: ticks(tenors), yaxis: { ...ticks(expiries.map((e) => Number(e.toPrecision(3)))), autorange: "reversed" } };
  const plot = await draw("heat-map", [trace], "Tenor", "Expiry (years)", layout);
  plot.removeAllListeners("plotly_click");
  plot.on("plotly_click", ({ points: [{ x, y }] }) => nodes[y][x] && showNode(name, nodes[y][x]).catch(complain));

  for (const format of ["json", "csv"]) {
    byId(`save-${format}`).onclick = () => download(`${jobPath}/result?format=${format}`, `fitted-cube.${format}`).catch(complain);
  }
}

// Through a blob, as a plain link could not carry the API key.
async function download(path, name) {
  const href = URL.createObjectURL(await (await call(path)).blob());
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function startCube() {
  byId("cube-model").append(...Object.entries(MODELS).map(([name, { label }]) => new Option(label, name)));
  for (const select of document.querySelectorAll("select.unit")) {
    select.append(new Option("as in the file", ""), ...["bp", "percent", "decimal"].map((unit) => new Option(unit)));
  }
  const take = (files) => {
    file = files[0] ?? file;
    fitCube();
  };
  for (const control of document.querySelectorAll("#cube-view select, #cube-spreads")) control.onchange = fitCube;
  byId("file").onchange = (event) => take(event.target.files);
  const drop = byId("drop");
  drop.ondragover = drop.ondragleave = drop.ondrop = (event) => {
    event.preventDefault();
    drop.classList.toggle("over", event.type === "dragover");
    if (event.type === "drop") take(event.dataTransfer.files);
  };
}
