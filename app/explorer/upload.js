// Files of quotes: how they are read, and then their fit.

import { call, curlFiles, finished, postFiles } from "./api.js";
import { MODELS, modelToFit } from "./inputs.js";
import { listCubes } from "./market.js";
import { byId, element, fixed, list, say, showRequests, table, takesFiles, turns } from "./page.js";

const UNITS = ["bp", "percent", "decimal"];
const CONVENTIONS = ["USD-SOFR", "EUR-ESTR", "EUR-EURIBOR-3M", "EUR-EURIBOR-6M", "GBP-SONIA", "CHF-SARON", "JPY-TONA"];
// By the name in the query, which the service's messages use too: its choices, or a hint.
const OPTIONS = {
  kind: ["normal_vols", "black_vols", "prices"], vol_unit: UNITS, forward_unit: UNITS, strike_unit: UNITS, offset_unit: UNITS,
  strikes_are: ["strikes", "offsets"], spreads: ["true"], black_shift: "such as 0.02", option_type: ["otm", "payer", "receiver", "straddle"],
  premiums: ["spot", "forward"], sheet: "all", convention: CONVENTIONS, valuation_date: "such as 2026-12-18", rate_unit: UNITS,
};
const SHOWN_ROWS = 6;

let files = [];
let reading = null;
let running = null; // the path of the job that the page is waiting on
const newTurn = turns();

const options = () => Object.fromEntries(Object.keys(OPTIONS).map((name) => [name, byId(`option-${name}`).value.trim()]).filter(([, value]) => value));

// The turn of a new reading or fit, which ends any earlier one.
function begin() {
  if (running) call(running, { method: "DELETE" }).catch(() => {});
  running = null;
  say("cube-error");
  byId("progress").hidden = true;
  return newTurn();
}

export async function preview() {
  if (!files.length) return;
  const [isNewest, path] = [begin(), `v1/read?${new URLSearchParams(options())}`];
  byId("upload").hidden = false;
  byId("preview").hidden = true;
  showRequests("cube-view", [curlFiles(path, files)]);
  try {
    const found = await (await postFiles(path, files)).json();
    if (!isNewest()) return;
    if (!found.smiles && !found.caps) throw new Error(`This holds ${found.holds}, and no quotes. ${found.trades ? "Drop a book below its cube." : "Drop the quotes with it."}`);
    reading = found;
    showReading();
  } catch (error) {
    if (isNewest()) say("cube-error", error.message);
  }
}

function showReading() {
  const { tables, warnings, smiles, caps } = reading;
  const items = smiles ?? caps;
  const pairs = (object, link) => Object.entries(object).map((pair) => pair.join(link)).join(", ");
  const described = tables.slice(0, 12).map((t) => `${t.sheet}, row ${t.header_row}: ${t.row_count} row(s) of ${t.holds.replace("_", " ")}, ${t.layout}. Units: ${pairs(t.units, " in ")}.`);
  list("how-read", [...described, `${items.length} ${smiles ? "smiles" : "caps"} in all. Nothing is fitted yet.`]);
  list("read-notes", warnings.map((warning) => warning.message));
  const kind = ["black_vols", "prices", "normal_vols"].find((name) => items.some((item) => item[name]));
  const [factor, unit] = kind === "black_vols" ? [100, "%"] : [1e4, "bp"];
  const rows = [...items].sort((a, b) => (b[kind]?.length > 1) - (a[kind]?.length > 1)).slice(0, SHOWN_ROWS).map((item) => {
    const place = (x) => (item.offsets ? `ATM${x > 0 ? "+" : ""}${x ? fixed(x, 1e4, 0) : ""}` : x === "atm" ? "ATM" : `${fixed(x, 100, 2)}%`);
    const quotes = (item.offsets ?? item.strikes).map((x, i) => `${place(x)}: ${fixed(item[kind]?.[i], factor, 1)}`);
    return [smiles ? `${item.expiry} × ${item.tenor}` : item.term, fixed(item.forward, 100, 3) || (reading.curves ? "from the curve" : "none"), ...quotes];
  });
  table("preview-table", [smiles ? "Node" : "Cap", "Forward (%)", `${kind.replace("_", " ")} (${unit})`], rows);
  byId("preview").hidden = false;
}

// Where a forward is still to come from the curves, it is taken as no lower than -1%.
function lowestRate() {
  const lows = (reading.smiles ?? reading.caps).flatMap((item) => item.strikes ?? item.offsets.map((x) => x + (item.forward ?? -0.01)));
  return lows.filter(Number.isFinite).reduce((a, b) => Math.min(a, b), 0);
}

async function fit() {
  const isNewest = begin();
  Object.assign(byId("progress"), { hidden: false, value: 0 });
  try {
    const { model, parametrization } = modelToFit(byId("cube-model").value, lowestRate());
    const query = { ...model, ...(parametrization && { parametrization }), ...options(), save_as: byId("save-as").value };
    const path = `v1/calibration-jobs?${new URLSearchParams(query)}`;
    showRequests("cube-view", [curlFiles(path, files)]);
    const accepted = await postFiles(path, files);
    running = accepted.headers.get("Location");
    const job = await finished(accepted, ({ progress, warnings = [] }) => {
      if (!isNewest()) return false;
      byId("progress").value = progress;
      say("cube-error", warnings.map((warning) => warning.message).join("\n"));
      return true;
    });
    if (!job) return;
    running = null;
    byId("upload").hidden = true;
    await listCubes(job.cube);
  } catch (error) {
    if (isNewest()) say("cube-error", error.message);
  }
  if (isNewest()) byId("progress").hidden = true;
}

export function startUpload() {
  byId("cube-model").append(...Object.entries(MODELS).map(([name, { label }]) => new Option(label, name)));
  for (const [name, choices] of Object.entries(OPTIONS)) {
    const properties = { id: `option-${name}`, onchange: preview };
    const control = Array.isArray(choices)
      ? element("select", properties, new Option(name === "convention" ? "no curve" : "from the file", ""), ...choices.map((choice) => new Option(choice)))
      : element("input", { ...properties, placeholder: choices, size: Math.max(choices.length - 2, 6) });
    byId("file-options").append(element("label", {}, name, control));
  }
  byId("cube-form").onsubmit = (event) => {
    event.preventDefault();
    fit();
  };
  takesFiles("drop", "file", (dropped) => {
    files = dropped;
    // Not the file's bare name, from which trading systems may be pricing.
    byId("save-as").value = `draft-${files[0].name.replace(/\.\w+$/, "").replace(/[^A-Za-z0-9._]+/g, "-").slice(0, 60)}`;
    preview();
  });
}
