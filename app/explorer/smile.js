// The smile, its residuals and its density, for each chosen model, and the sliders that move one.

import { curlJson, post, Refusal } from "./api.js";
import { MODELS, modelToFit, readMarket, writeMarket } from "./inputs.js";
import { byId, draw, element, forwardLine, list, say, scaled, showRequests, spaced, turns } from "./page.js";

const GRID_POINTS = 120;
const EXACT = new Set(["mixture", "normal"]);
const ERROR_PLACES = { forward: "market-error", expiry: "market-error", model: "models-error" };

let market = null;
let fits = new Map(); // by name: the model, the request that fitted it, and its curves
let readNotes = [];
const newTurn = turns();

const deviation = ({ expiry, normal_vols }) => Math.min(...normal_vols) * Math.sqrt(expiry);

// The quotes and the body of the distribution, and a little more.
function grid(quoted) {
  const { forward, strikes } = quoted;
  const spread = deviation(quoted);
  return spaced(Math.min(forward - 3 * spread, Math.min(...strikes) - 0.3 * spread), Math.max(forward + 3 * spread, Math.max(...strikes) + 0.3 * spread), GRID_POINTS);
}

// A density may be unbounded at zero or at a barrier, so the scale is set by its bulk.
function densityRange(curves) {
  const bulk = (values) => values.filter((value) => value !== null).sort((a, b) => b - a);
  const top = 1.1 * Math.max(...curves.map(({ y }) => Math.min(bulk(y)[0], 1.5 * bulk(y)[6])).filter(Number.isFinite));
  return [curves.some(({ y }) => y.some((value) => value < 0)) ? -0.2 * top : 0, top];
}

async function curvesOf(model, quoted) {
  const request = { model, forward: quoted.forward, expiry: quoted.expiry, strikes: grid(quoted) };
  const wantsTruth = byId("truth").checked && !EXACT.has(model.type) && model.method !== "pde";
  const truthRequest = wantsTruth ? { ...request, model: { ...model, method: "pde" } } : null;
  const quotesRequest = { ...request, strikes: quoted.strikes };
  const [smile, atQuotes, density, arbitrage, truth, trueDensity] = await Promise.all([
    post("v1/price", request),
    post("v1/price", quotesRequest),
    post("v1/density", request),
    post("v1/arbitrage", request),
    truthRequest && post("v1/price", truthRequest),
    truthRequest && post("v1/density", truthRequest),
  ]);
  const errors = atQuotes.normal_vols.map((vol, i) => (vol === null ? null : 1e4 * (vol - quoted.normal_vols[i])));
  return { model, request, truthRequest, quotesRequest, smile, atQuotes, density, arbitrage, truth, trueDensity, errors };
}

function render() {
  const [smiles, densities, residuals, shapes, notes] = [[], [], [], [forwardLine(market.forward)], [...readNotes]];
  const range = scaled([grid(market)[0], grid(market).at(-1)], 100);
  const [nearLow, nearHigh] = [Math.min(...market.strikes) - 0.5 * deviation(market), Math.max(...market.strikes) + 0.5 * deviation(market)];
  for (const [name, fit] of fits) {
    const { label, color } = MODELS[name];
    const x = scaled(fit.request.strikes, 100);
    const line = (y, suffix = "", dash = "solid") => ({ x, y, name: label + suffix, mode: "lines", line: { color, dash, width: 2 } });
    smiles.push(line(scaled(fit.smile.normal_vols, 1e4)));
    densities.push(line(scaled(fit.density.densities, 0.01)));
    if (fit.truth) {
      smiles.push(line(scaled(fit.truth.normal_vols, 1e4), ", true model", "dot"));
      densities.push(line(scaled(fit.trueDensity.densities, 0.01), ", true model", "dot"));
    }
    residuals.push({ x: scaled(market.strikes, 100), y: fit.errors, name: label, mode: "lines+markers", line: { color, width: 1 } });
    for (const { kind, low, high } of fit.arbitrage.violations.filter((v) => ["negative_density", "call_spread"].includes(v.kind))) {
      shapes.push({ type: "rect", x0: 100 * low, x1: 100 * high, yref: "paper", y0: 0, y1: 1, fillcolor: "#d9302526", line: { width: 1, color: "#d9302566" } });
      if (high < nearLow || low > nearHigh) continue;
      notes.push(`${label}: arbitrage (${kind.replace("_", " ")}) from ${(100 * low).toFixed(2)}% to ${(100 * high).toFixed(2)}%.`);
    }
    notes.push(...new Set([...(fit.fitWarnings ?? []), ...fit.atQuotes.warnings].map((warning) => `${label}: ${warning.message}`)));
    if (byId("truth").checked && !fit.truth) notes.push(`${label}: this curve is the true model already.`);
  }
  for (const name of Object.keys(MODELS)) {
    const errors = fits.get(name)?.errors;
    say(`rms-${name}`, errors ? `${(Math.hypot(...errors) / Math.sqrt(errors.length)).toFixed(2)} bp RMS` : "");
  }
  smiles.push({ x: scaled(market.strikes, 100), y: scaled(market.normal_vols, 1e4), name: "Quotes", mode: "markers", marker: { color: "#1d2430", size: 8 } });
  draw("smile", smiles, "Strike (%)", "Normal vol (bp)", { shapes, showlegend: true, legend: { orientation: "h", y: 1, yanchor: "bottom" } });
  draw("residuals", residuals, "Strike (%)", "bp", { xaxis: { range }, yaxis: { zeroline: true, autorangeoptions: { include: [-0.5, 0.5] } } });
  draw("density", densities, "Rate (%)", "For each 1% of rate", { shapes, xaxis: { range }, yaxis: { range: densityRange(densities) } });
  list("notes", notes);

  const all = [...fits.values()];
  const curves = (path) => all.flatMap((fit) => [fit.request, fit.truthRequest].filter(Boolean).map((body) => curlJson(path, body)));
  showRequests("smile-view", curves("v1/price"));
  showRequests("residuals-view", all.map((fit) => (fit.fitRequest ? curlJson("v1/calibrate", fit.fitRequest) : curlJson("v1/price", fit.quotesRequest))));
  showRequests("density-view", [...curves("v1/density"), ...all.map((fit) => curlJson("v1/arbitrage", fit.request))]);
}

function sliderRange(name, model) {
  const value = model[name];
  const kind = name.replace(/\d/, "");
  if (kind === "alpha") return [value / 3, value * 2];
  if (kind === "beta") return [0, model.type === "shifted" ? 1 : 0.499];
  if (kind === "rho") return [-0.999, 0.999];
  return kind === "p" ? [0, 1] : [0, Math.max(2 * value, kind === "nu" ? 1.5 : 0.05)];
}

// While one move is being priced, only the newest waits behind it.
let moving = false;
let nextMove = null;

async function move(name, model) {
  nextMove = { name, model };
  if (moving) return;
  moving = true;
  while (nextMove) {
    const [wanted, owner] = [nextMove, fits];
    nextMove = null;
    try {
      owner.set(wanted.name, await curvesOf(wanted.model, market));
      say("sliders-error");
      render();
    } catch (error) {
      say("sliders-error", error.message);
    }
  }
  moving = false;
}

function showSliders() {
  const name = byId("tuned").value;
  const model = { ...fits.get(name)?.model };
  const sliders = Object.keys(model).filter((key) => typeof model[key] === "number").map((key) => {
    const [min, max] = sliderRange(key, model);
    const shown = element("output", {}, model[key].toPrecision(4));
    const input = element("input", { type: "range", id: `slider-${key}`, min, max, step: "any", value: model[key] });
    input.oninput = () => {
      model[key] = Number(input.value);
      shown.textContent = model[key].toPrecision(4);
      move(name, { ...model });
    };
    return element("label", { className: "slider" }, key, input, shown);
  });
  byId("sliders").replaceChildren(...sliders);
}

// `makers` give each model's curves by name. One model's failure leaves the others on the page.
async function show(quoted, makers, isNewest = newTurn()) {
  const outcomes = await Promise.allSettled(makers.map(([, make]) => make()));
  if (!isNewest()) return;
  const [found, errors] = [new Map(), new Map()];
  outcomes.forEach(({ value, reason }, i) => {
    if (value) return found.set(makers[i][0], value);
    const place = ERROR_PLACES[reason.field] ?? "quotes-error";
    const text = place === "models-error" ? `${MODELS[makers[i][0]].label}: ${reason.message}` : reason.message;
    errors.set(place, new Set([...(errors.get(place) ?? []), text]));
  });
  for (const [place, texts] of errors) say(place, [...texts].join("\n"));
  if (!found.size) return clearCharts();
  [market, fits] = [quoted, found];
  const tuned = byId("tuned").value;
  byId("tuned").replaceChildren(...[...fits.keys()].map((name) => new Option(MODELS[name].label, name, false, name === tuned)));
  showSliders();
  render();
}

// Charts of earlier quotes would pass for the refused ones'.
function clearCharts() {
  [market, fits] = [null, new Map()];
  for (const id of ["smile", "residuals", "density"]) Plotly.purge(id);
  for (const id of ["notes", "sliders", "tuned", ...Object.keys(MODELS).map((name) => `rms-${name}`)]) say(id);
  for (const view of ["smile", "residuals", "density"]) showRequests(`${view}-view`, []);
}

function clearErrors() {
  for (const place of ["market", "quotes", "models", "sliders", "key"]) say(`${place}-error`);
}

export async function fitChosenModels() {
  clearErrors();
  const chosen = Object.keys(MODELS).filter((name) => byId(`use-${name}`).checked);
  const isNewest = newTurn();
  try {
    if (!chosen.length) throw new Refusal("Pick at least one model.", "model");
    const [quoted, remarks] = await readMarket();
    readNotes = remarks.map((warning) => warning.message);
    await show(quoted, chosen.map((name) => [name, async () => {
      const fitRequest = { ...modelToFit(name, Math.min(quoted.forward, ...quoted.strikes)), ...quoted };
      const { model, warnings } = await post("v1/calibrate", fitRequest);
      return { ...(await curvesOf(model, quoted)), fitRequest, fitWarnings: warnings };
    }]), isNewest);
  } catch (error) {
    if (!isNewest()) return;
    say(ERROR_PLACES[error.field] ?? "quotes-error", error.message);
    clearCharts();
  }
}

// The quotes of a cube's node, fitted afresh by each chosen model.
export async function showQuotes(title, quoted) {
  writeMarket(quoted);
  say("quotes-title", `Quotes: ${title}`);
  byId("one-smile").scrollIntoView({ behavior: "smooth" });
  await fitChosenModels();
}

export function startSmile() {
  for (const [name, { label, color, shown }] of Object.entries(MODELS)) {
    const box = element("input", { type: "checkbox", id: `use-${name}`, checked: Boolean(shown), onchange: fitChosenModels });
    const row = element("label", { className: "model" }, box, label, element("output", { id: `rms-${name}` }));
    row.style.color = color;
    byId("models").append(row);
  }
  byId("fit-form").onsubmit = (event) => {
    event.preventDefault();
    fitChosenModels();
  };
  byId("quotes").oninput = () => say("quotes-title", "Quotes");
  byId("tuned").onchange = showSliders;
  byId("truth").onchange = () =>
    market && show(market, [...fits].map(([name, fit]) => [name, async () => ({ ...fit, ...(await curvesOf(fit.model, market)) })]));
  fitChosenModels();
}
