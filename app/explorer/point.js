// One point of a stored cube: its smile, prices, greeks and CMS.

import { curlJson, post } from "./api.js";
import { byId, draw, fixed, forwardLine, list, say, scaled, showRequests, spaced, table, turns } from "./page.js";
import { showQuotes } from "./smile.js";

const STEPS_BP = [1, 2, 5, 10, 25, 50, 100, 200];
const newTurn = turns();

// The node's own quotes, if the point is a node.
function quotesAt(cube, expiry, tenor) {
  const node = cube.smiles[cube.nodes.find((n) => n.expiry === expiry.toUpperCase() && n.tenor === tenor.toUpperCase())?.position];
  const kept = node?.normal_vols?.flatMap((vol, i) => (vol === null ? [] : [i]));
  return kept && { ...node, strikes: kept.map((i) => node.strikes[i]), normal_vols: kept.map((i) => node.normal_vols[i]) };
}

// The convexity adjustment depends on the swap's dates, and not on its annuity or its discount factor.
function swapOf(tenor) {
  const [, count, unit] = /^([\d.]+) ?([YM]?)$/i.exec(tenor) ?? [];
  const months = Number(count) * (unit?.toUpperCase() === "M" ? 1 : 12);
  const period = [12, 6, 3, 1].find((own) => months % own === 0);
  return period && { annuity: 1, payment_discount: 1, tenor: months / 12, payments_per_year: 12 / period };
}

// `expiry` and `tenor` each have a label, and what is asked of the service.
export async function showPoint(cube, expiry, tenor) {
  const [isNewest, name] = [newTurn(), `${expiry.label} × ${tenor.label}`];
  const point = { cube: cube.cube, expiry: expiry.asked, tenor: tenor.asked, ...(cube.caplets && { looks_back: cube.caplets.looks_back }) };
  [byId("point-expiry").value, byId("point-tenor").value] = [expiry.label, tenor.label];
  const quoted = quotesAt(cube, expiry.label, tenor.label);
  try {
    const { forward, curve_annuity: annuity } = await post("v1/price", { ...point, strikes: [0] });
    const deviation = Math.sqrt(2 * Math.PI) * (await post("v1/price", { ...point, strikes: [forward] })).time_values[0];
    const step = STEPS_BP.findLast((own) => own <= 0.8e4 * deviation) ?? 1;
    const offsets = [-3, -2, -1, 0, 1, 2, 3].map((count) => count * step);
    const options = { ...point, strikes: offsets.map((offset) => forward + offset / 1e4), option_type: "otm", annuity: annuity ?? 1 };
    const shown = [...options.strikes, ...(quoted?.strikes ?? []).map((strike) => strike + forward - quoted.forward)];
    const curve = { ...point, strikes: spaced(Math.min(...shown) - step / 4e4, Math.max(...shown) + step / 4e4, 120) };
    const cmsRequest = { ...point, swap: swapOf(tenor.label) };
    const answers = await Promise.all([
      post("v1/price", curve), post("v1/price", options), post("v1/greeks", options),
      post("v1/cms", cmsRequest).catch((error) => ({ warnings: [error] })),
    ]);
    if (!isNewest()) return;
    const [smile, prices, greeks, cms] = answers;
    const kind = !quoted ? (prices.model ? "a node" : "between nodes") : quoted.borrows ? "a node with only its ATM quote" : `a node, RMS ${fixed(quoted.rms_bp, 1, 2)} bp`;
    say("point-title", `${name}, ${kind}. Forward ${fixed(forward, 100, 3)}%`);
    say("point-error");
    byId("point-result").hidden = false;
    byId("open-node").hidden = !(quoted?.strikes.length > 1);
    byId("open-node").onclick = () => showQuotes(name, quoted);
    const traces = [{ x: scaled(curve.strikes, 100), y: scaled(smile.normal_vols, 1e4), name: "Cube", mode: "lines", line: { color: "#0b63c5" } }];
    if (quoted) traces.push({ x: scaled(shown.slice(offsets.length), 100), y: scaled(quoted.normal_vols, 1e4), name: "Quotes", mode: "markers", marker: { color: "#1d2430", size: 7 } });
    draw("point-smile", traces, "Strike (%)", "Normal vol (bp)", { shapes: [forwardLine(forward)] });
    table("point-table", ["Option", "Strike (%)", "Vol (bp)", "Price", "Delta", "Gamma", "Vega", "Theta"], offsets.map((offset, i) => [
      offset < 0 ? `Receiver ${offset}` : `Payer ${offset ? `+${offset}` : "ATM"}`, fixed(options.strikes[i], 100, 3), fixed(prices.normal_vols[i], 1e4, 1),
      fixed(prices.prices[i], 1e4, 2), fixed(greeks.delta[i], 1, 3), fixed(greeks.gamma[i], 1e-4, 5), fixed(greeks.vega[i], 1, 3), fixed(greeks.theta[i], 1e4 / 365, 3),
    ]));
    say("point-units", `In bp of notional, ${annuity ? `on the curve's annuity of ${annuity.toFixed(3)}` : "for an annuity of 1, as the cube has no curves"}. Greeks are for 1 bp, and theta for a day.`);
    const rate = cms.cms_rate == null ? "" : ` Paid at its fixing, the CMS rate is ${fixed(cms.cms_rate, 100, 3)}%: ${fixed(cms.convexity_adjustment, 1e4, 1)} bp over the forward.`;
    say("point-cms", cms.cms_vol == null ? "There is no CMS vol." : `CMS vol ${fixed(cms.cms_vol, 1e4, 1)} bp.${rate}`);
    list("point-notes", [prices, greeks, cms].flatMap(({ warnings }) => warnings).filter((w) => w.code !== "missing_nodes").map((w) => w.message));
    showRequests("point-view", [curlJson("v1/greeks", options), curlJson("v1/cms", cmsRequest)]);
  } catch (error) {
    if (!isNewest()) return;
    say("point-title", name);
    say("point-error", error.message);
    byId("point-result").hidden = byId("open-node").hidden = true;
  }
}
