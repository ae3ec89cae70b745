// What the user typed or pasted, as the service's decimals.

import { call, Refusal } from "./api.js";
import { byId } from "./page.js";

export const MODELS = {
  mixture: { label: "Mixture", color: "#0b63c5", type: "mixture", shown: true },
  reduced: { label: "Reduced mixture", color: "#8a4fc7", type: "mixture", parametrization: "reduced" },
  normal: { label: "Normal", color: "#0b8a6a", type: "normal", shown: true },
  free: { label: "Free boundary", color: "#b0487d", type: "free" },
  shifted: { label: "Shifted, Hagan", color: "#c96a00", type: "shifted", shown: true },
};

function number(id) {
  const value = Number(byId(id).value.replace("%", "").replace(",", "."));
  if (Number.isNaN(value)) throw new Refusal(`The ${id} is not a number.`, "model");
  return value;
}

// With no shift given: the market's 3%, or enough to keep the lowest rate 1% clear of the barrier.
export function modelToFit(name, lowestRate) {
  const { type, parametrization } = MODELS[name];
  if (type !== "shifted") return { model: { type }, parametrization };
  const shift = byId("shift").value.trim() ? number("shift") / 100 : Math.max(0.03, Number((0.01 - lowestRate).toFixed(4)));
  return { model: { type, beta: number("beta"), shift }, parametrization };
}

// The service reads the paste, as it does a file.
export async function readMarket() {
  const [strikeUnit, volUnit] = [byId("strike-unit").value, byId("vol-unit").value];
  const typed = { forward: byId("forward").value, expiry: byId("expiry").value };
  const query = new URLSearchParams({ holds: "smile", kind: "normal_vols", ...typed, forward_unit: "%", strike_unit: strikeUnit, vol_unit: volUnit });
  const answer = await call(`v1/read?${query}`, { method: "POST", headers: { "Content-Type": "text/csv" }, body: byId("quotes").value });
  const { smiles: [{ forward, expiry, strikes, normal_vols }], warnings } = await answer.json();
  return [{ forward, expiry, strikes, normal_vols }, warnings];
}

export function writeMarket({ forward, expiry, strikes, normal_vols }) {
  const short = (value) => Number(value.toPrecision(9));
  byId("forward").value = short(100 * forward);
  byId("expiry").value = short(expiry);
  byId("strike-unit").value = "%";
  byId("vol-unit").value = "bp";
  byId("quotes").value = strikes.map((strike, i) => `${short(100 * strike)}\t${short(1e4 * normal_vols[i])}`).join("\n");
}
