// What the user typed or pasted, as the service's decimals.

import { Refusal } from "./api.js";
import { byId } from "./page.js";

const EXPONENTS = { "%": -2, bp: -4, decimal: 0 };

export const MODELS = {
  mixture: { label: "Mixture", color: "#0b63c5", type: "mixture", shown: true },
  reduced: { label: "Reduced mixture", color: "#8a4fc7", type: "mixture", parametrization: "reduced" },
  normal: { label: "Normal", color: "#0b8a6a", type: "normal", shown: true },
  free: { label: "Free boundary", color: "#b0487d", type: "free" },
  shifted: { label: "Shifted, Hagan", color: "#c96a00", type: "shifted", shown: true },
};

// A number with a decimal point or comma, and perhaps its own unit. NaN if it is none.
function parse(text, unit) {
  const found = /^([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?) ?(%|bp)?s?$/.exec(text.trim().toLowerCase().replace("\u2212", "-"));
  return found ? Number((found[1].replace(",", ".") * 10 ** EXPONENTS[found[2] ?? unit]).toPrecision(15)) : NaN;
}

function number(id, unit, field) {
  const value = parse(byId(id).value, unit);
  if (Number.isNaN(value)) throw new Refusal(`The ${id} is not a number.`, field);
  return value;
}

export function modelToFit(name) {
  const { type, parametrization } = MODELS[name];
  const held = type === "shifted" ? { beta: number("beta", "decimal", "model"), shift: number("shift", "%", "model") } : {};
  return { model: { type, ...held }, parametrization };
}

export function readMarket() {
  const text = byId("quotes").value;
  const separator = [/\t/, /;/, /,\s+/, /(?<![,\s]) +(?=[-+\u2212\d.])/].find((form) => form.test(text.trim())) ?? ",";
  let rows = text.split(/\r?\n/).filter((line) => line.trim()).map((line) => line.replace(/^ +/, "").split(separator));
  let place = "Row";
  if (rows.length === 2 && rows[0].length > 2) {
    [rows, place] = [rows[0].map((cell, i) => [cell, rows[1][i] ?? ""]), "Column"];
  }
  const quotes = rows.flatMap(([first, second = "", ...rest], i) => {
    const [strike, vol] = [parse(first, byId("strike-unit").value), parse(second, byId("vol-unit").value)];
    if (i === 0 && !/\d/.test(first + second)) return []; // headings
    if (Number.isNaN(strike) || (Number.isNaN(vol) && second.trim()) || rest.join("").trim()) {
      throw new Refusal(`${place} ${i + 1} is not a strike and a vol: ${[first, second, ...rest].join(" ").slice(0, 60)}`);
    }
    return Number.isNaN(vol) ? [] : [[strike, vol]];
  });
  if (!quotes.length) throw new Refusal("Paste at least one strike and its vol.");
  return {
    forward: number("forward", "%", "forward"),
    expiry: number("expiry", "decimal", "expiry"),
    strikes: quotes.map(([strike]) => strike),
    normal_vols: quotes.map(([, vol]) => vol),
  };
}

export function writeMarket({ forward, expiry, strikes, normal_vols }) {
  const short = (value) => Number(value.toPrecision(9));
  byId("forward").value = short(100 * forward);
  byId("expiry").value = short(expiry);
  byId("strike-unit").value = "%";
  byId("vol-unit").value = "bp";
  byId("quotes").value = strikes.map((strike, i) => `${short(100 * strike)}\t${short(1e4 * normal_vols[i])}`).join("\n");
}
