// The stored cubes, and one of them as heat maps.

import { call, get } from "./api.js";
import { showBook } from "./book.js";
import { axesOf, drawMap, mark, placeOf } from "./heat-map.js";
import { byId, element, list, say, turns } from "./page.js";
import { showPoint } from "./point.js";

// The title, the factor and the digits of each field that is no parameter.
const FIELDS = {
  atm_vol: ["ATM vol (bp)", 1e4, 1],
  forward: ["Forward (%)", 100, 2],
  rms_bp: ["RMS error (bp)", 1, 2],
  arbitrage_floor_bp: ["Arbitrage floor (bp)", 1, 2],
};

let versions = [];
let cube = null; // the stored cube, with `nodes` from its table, and `before`: the last version's
let marked = null;
const newTurn = turns();

const complain = (error) => say("stored-error", error.message);
const pathOf = (reference) => `v1/cubes/${encodeURIComponent(reference)}`;
const nodesOf = async (reference) => (await get(`${pathOf(reference)}/table`)).nodes.map((node, i) => ({ ...node, position: i }));

export async function listCubes(wanted = byId("stored").value) {
  say("stored-error");
  versions = (await get("v1/cubes")).cubes;
  const newest = [...versions].sort((a, b) => b.created_at.localeCompare(a.created_at))[0];
  const chosen = versions.find((version) => version.cube === wanted) ?? newest;
  const label = ({ cube: reference, created_at }) => `${reference}, ${created_at.slice(0, 16).replace("T", " ")} UTC`;
  byId("stored").replaceChildren(...versions.map((version) => new Option(label(version), version.cube, false, version === chosen)));
  byId("stored").hidden = !chosen;
  say("market-note", chosen ? "" : "No cube is stored yet. Fit one above, or post a job with save_as.");
  for (const id of ["cube-result", "point-view", "book-view"]) byId(id).hidden ||= !chosen;
  if (chosen) await openCube(chosen.cube);
}

async function openCube(reference) {
  const isNewest = newTurn();
  const own = versions.find((version) => version.cube === reference);
  const earlier = versions.find(({ name, version }) => name === own.name && version < own.version);
  const [stored, rows, before] = await Promise.all([get(pathOf(reference)), nodesOf(reference), earlier && nodesOf(earlier.cube).catch(() => null)]);
  if (!isNewest()) return;
  const nodes = rows.filter((node) => node.tenor_years);
  cube = { ...stored, nodes, before, axes: axesOf(nodes) };
  describe(rows.filter((node) => node.error));
  const numbers = new Set(nodes.flatMap((node) => Object.keys(node).filter((name) => typeof node[name] === "number")));
  const names = [...new Set([...Object.keys(FIELDS), ...numbers])].filter((name) => !/_years|position/.test(name));
  const field = byId("field").value;
  byId("field").replaceChildren(...names.map((name) => new Option(FIELDS[name]?.[0] ?? name, name, false, name === field)));
  Object.assign(byId("change"), { disabled: !before, checked: Boolean(before) && byId("change").checked });
  say("change-label", before ? `Change from ${earlier.cube}` : "No earlier version");
  for (const id of ["cube-result", "point-view", "book-view"]) byId(id).hidden = false;
  const quoted = nodes.filter((node) => !cube.smiles[node.position].borrows);
  const remoteness = (node) => Math.abs(Math.log(node.expiry_years / 5)) + Math.abs(Math.log(node.tenor_years / 10));
  const middle = quoted.sort((a, b) => remoteness(a) - remoteness(b))[0] ?? nodes[0];
  marked = [cube.axes.expiries.findIndex(([t]) => t === middle.expiry_years), cube.axes.tenors.findIndex(([t]) => t === middle.tenor_years)];
  await showMap();
  await Promise.all([pick(marked), showBook(cube)]);
}

function describe(failed) {
  const { summary, nodes, warnings = [] } = cube;
  const parts = [`${nodes.length} fitted, ${failed.length} failed; ${nodes[0].type} model.`];
  if (summary?.mean_rms_bp != null) {
    parts.push(`Mean RMS ${summary.mean_rms_bp.toFixed(2)} bp, worst ${summary.max_rms_bp.toFixed(2)} bp.`);
    const unsound = summary.quotes_allow_arbitrage?.length;
    if (unsound) parts.push(`The quotes of ${unsound} smile(s) allow arbitrage, so no sound model has a mean under ${summary.mean_floor_bp.toFixed(2)} bp.`);
    parts.push(`${summary.butterfly_arbitrage.length} butterfly and ${summary.calendar_arbitrage.length} calendar arbitrages.`);
  }
  say("cube-summary", `${parts.join(" ")} Click on a node, or between nodes.`);
  list("cube-notes", [...failed.slice(0, 5).map((node) => `${node.expiry} × ${node.tenor} failed: ${node.error}`), ...warnings.map((w) => w.message)]);
}

// Nodes are matched by their labels, since their years drift from day to day.
async function showMap() {
  const [field, isChange] = [byId("field").value, byId("change").checked];
  const [title, factor, digits] = isChange && field === "forward" ? ["Forward (bp)", 1e4, 1] : (FIELDS[field] ?? [field, 1]);
  const before = new Map(cube.before?.map((node) => [`${node.expiry} ${node.tenor}`, node[field]]));
  const valueOf = (node) => {
    const base = isChange ? before.get(`${node.expiry} ${node.tenor}`) : 0;
    const isUnquoted = field.endsWith("_bp") && cube.smiles[node.position].borrows; // One quote is always hit.
    return node[field] == null || base == null || isUnquoted ? null : factor * (node[field] - base);
  };
  const format = (value) => (digits ? value.toFixed(digits) : String(Number(value.toPrecision(2))));
  await drawMap("heat-map", cube.nodes, valueOf, { title: isChange ? `Change in ${title}` : title, format, signed: isChange || field.startsWith("rho") });
  await mark("heat-map", marked);
}

// Between two nodes it is a round period: whole years where one lies between, else months or days.
function periodAt(axis, place) {
  const [[low, label], [high]] = [axis[Math.floor(place)], axis[Math.ceil(place)]];
  if (low === high) return { label, asked: cube.curves && cube.smiles.some((s) => [s.expiry_label, s.tenor].includes(label)) ? label : low };
  const years = low + (place % 1) * (high - low);
  const [count, unit] = high - low > 1.5 ? [years, "Y"] : high - low > 0.13 ? [12 * years, "M"] : [365 * years, "D"];
  return { label: `${Math.round(count)}${unit}`, asked: `${Math.round(count)}${unit}` };
}

function pick(place) {
  marked = place;
  mark("heat-map", place);
  const [expiry, tenor] = [periodAt(cube.axes.expiries, place[0]), periodAt(cube.axes.tenors, place[1])];
  return showPoint(cube, expiry, tenor);
}

// Through a blob, as a plain link could not carry the API key.
async function download(format) {
  const href = URL.createObjectURL(await (await call(`${pathOf(cube.cube)}?format=${format}`)).blob());
  element("a", { href, download: `${cube.name}-${cube.version}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const refreshMarket = () => listCubes().catch(complain);

export function startMarket() {
  byId("stored").onchange = byId("refresh").onclick = refreshMarket;
  byId("field").onchange = byId("change").onchange = showMap;
  // Plotly covers the page while the button is down, so a plain click never arrives.
  byId("heat-map").addEventListener("mousedown", (event) => {
    const place = event.button === 0 && placeOf("heat-map", event, cube.axes);
    if (place) pick(place);
  }, true);
  byId("point-form").onsubmit = (event) => {
    event.preventDefault();
    mark("heat-map", (marked = null));
    showPoint(cube, ...["expiry", "tenor"].map((name) => byId(`point-${name}`).value.trim()).map((label) => ({ label, asked: label })));
  };
  for (const format of ["xlsx", "csv", "json"]) byId(`save-${format}`).onclick = () => download(format).catch(complain);
  refreshMarket();
}
