// A number for each node, with the expiries down and the tenors across.

import { byId, draw, plain } from "./page.js";

const BLUES = [[0, "#f4f8fe"], [1, "#6ea8ec"]];
const SIGNED = [[0, "#f08a80"], [0.5, "#f2f2f2"], [1, "#6ea8ec"]];

// Each is a list of [years, label], in rising order.
export function axesOf(nodes) {
  const axis = (name) => [...new Map(nodes.map((node) => [node[`${name}_years`], node[name]]))].sort(([a], [b]) => a - b);
  return { expiries: axis("expiry"), tenors: axis("tenor") };
}

export function drawMap(id, nodes, valueOf, { title, format, signed = false }) {
  const { expiries, tenors } = axesOf(nodes);
  const values = new Map(nodes.map((node) => [`${node.expiry_years} ${node.tenor_years}`, valueOf(node) ?? null]));
  const z = expiries.map(([expiry]) => tenors.map(([tenor]) => values.get(`${expiry} ${tenor}`) ?? null));
  const largest = z.flat().reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const scale = signed ? { colorscale: SIGNED, zmin: -largest || -1, zmax: largest || 1 } : { colorscale: BLUES, ...(!largest && { zmin: 0, zmax: 1 }) };
  const customdata = expiries.map(([, expiry]) => tenors.map(([, tenor]) => plain(`${expiry} × ${tenor}`)));
  const text = z.map((row) => row.map((value) => (value === null ? "" : format(value))));
  const trace = {
    type: "heatmap", z, text, customdata, ...scale, xgap: 1, ygap: 1, hoverongaps: false, texttemplate: "%{text}", textfont: { size: 10, color: "#1d2430" },
    hovertemplate: "%{customdata}: %{text}<extra></extra>", colorbar: { title: { text: plain(title), side: "right" }, thickness: 10 },
  };
  const ticks = (axis) => ({ tickvals: axis.map((_, i) => i), ticktext: axis.map(([, label]) => plain(label)), showgrid: false, fixedrange: true });
  Object.assign(byId(id).style, { height: `${Math.min(Math.max(24 * expiries.length + 70, 260), 1400)}px`, minWidth: `${34 * tenors.length + 130}px` });
  const layout = { xaxis: { ...ticks(tenors), range: [-0.5, tenors.length - 0.5] }, yaxis: { ...ticks(expiries), range: [expiries.length - 0.5, -0.5] } };
  return draw(id, [trace], "Tenor", "Expiry", layout).then(() => Plotly.Plots.resize(id));
}

// From a click, to a place along each axis in cells. Near the middle of a cell it is that cell's.
export function placeOf(id, event, { expiries, tenors }) {
  const box = byId(id).querySelector(".nsewdrag")?.getBoundingClientRect();
  const shares = box && [(event.clientY - box.top) / box.height, (event.clientX - box.left) / box.width];
  if (!shares?.every((share) => share >= 0 && share <= 1)) return null;
  return [expiries, tenors].map((axis, i) => {
    const place = Math.min(Math.max(shares[i] * axis.length - 0.5, 0), axis.length - 1);
    return Math.abs(place - Math.round(place)) < 0.3 ? Math.round(place) : place;
  });
}

export function mark(id, place) {
  const [y, x] = place ?? [];
  const ring = { type: "circle", xsizemode: "pixel", ysizemode: "pixel", xanchor: x, yanchor: y, x0: -17, x1: 17, y0: -10, y1: 10, line: { color: "#e8710a", width: 2 } };
  return Plotly.relayout(id, { shapes: place ? [ring] : [] });
}
