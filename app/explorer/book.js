// A book's vega, summed over each node's quotes.

import { curlFiles, finished, postFiles } from "./api.js";
import { drawMap } from "./heat-map.js";
import { byId, list, say, showRequests, takesFiles, turns } from "./page.js";

let files = [];
let shown = null;
const newTurn = turns();

const money = (amount) => (amount === null ? "unknown" : Math.round(amount).toLocaleString("en"));
const brief = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

export async function showBook(cube) {
  shown = cube;
  if (!files.length) return;
  const [isNewest, path] = [newTurn(), `v1/portfolio?${new URLSearchParams({ cube: cube.cube, risk: true })}`];
  say("book-error");
  byId("book-result").hidden = true;
  showRequests("book-view", [curlFiles(path, files)]);
  try {
    const answer = await postFiles(path, files);
    const book = answer.status === 202 ? (await finished(answer, isNewest))?.result : await answer.json();
    if (!isNewest()) return;
    const vegas = new Map();
    for (const { name, vega, cube: other } of book.vega_by_quote ?? []) {
      if (!other) vegas.set(name, vega === null ? NaN : (vegas.get(name) ?? 0) + vega);
    }
    const [total, bad] = [[...vegas.values()].reduce((a, b) => a + b, 0), book.pvs.filter((pv) => pv === null).length];
    const left = bad ? `, of which ${bad} could not be valued` : "";
    say("book-summary", `${book.pvs.length} trades on ${cube.cube}${left}. Value ${money(book.total_pv)}; vega ${money(Number.isNaN(total) ? null : total)} for 1 bp on every quote.`);
    list("book-notes", book.warnings.slice(0, 10).map((warning) => warning.message));
    byId("book-result").hidden = false;
    // The quotes of a cube of caplets are its caps'.
    const caps = cube.caps && [...vegas.keys()].map((name, i) => ({ name, expiry: name, expiry_years: i, tenor: cube.nodes[0].tenor, tenor_years: 1 }));
    const valueOf = ({ name, expiry, tenor }) => vegas.get(name ?? `${expiry}x${tenor}`) || null;
    await drawMap("vega-map", (caps ?? cube.nodes).filter(valueOf), valueOf, { title: "Vega for 1 bp", format: (vega) => brief.format(Math.round(vega) || 0), signed: true });
  } catch (error) {
    if (isNewest()) say("book-error", error.message);
  }
}

export function startBook() {
  takesFiles("book-drop", "book-file", (dropped) => {
    files = dropped;
    showBook(shown);
  });
}
