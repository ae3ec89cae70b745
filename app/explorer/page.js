// Small helpers for the page. Text from users and from the service only ever becomes text nodes.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function say(id, text = "") {
  byId(id).textContent = text;
}

export const list = (id, texts) => byId(id).replaceChildren(...[...new Set(texts)].map((text) => element("li", {}, text)));
export const scaled = (values, factor) => values.map((value) => (value === null ? null : value * factor));
export const fixed = (value, factor, digits) => (value == null ? "" : (value * factor).toFixed(digits));
export const spaced = (low, high, count) => Array.from({ length: count }, (_, i) => Number((low + ((high - low) * i) / (count - 1)).toPrecision(5)));

export function table(id, names, rows) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, String(cell ?? ""))));
  byId(id).replaceChildren(element("table", {}, row("th", names), ...rows.map((cells) => row("td", cells))));
}

export function takesFiles(dropId, inputId, take) {
  byId(inputId).onchange = (event) => event.target.files.length && take([...event.target.files]);
  const drop = byId(dropId);
  drop.ondragover = drop.ondragleave = drop.ondrop = (event) => {
    event.preventDefault();
    drop.classList.toggle("over", event.type === "dragover");
    if (event.type === "drop" && event.dataTransfer.files.length) take([...event.dataTransfer.files]);
  };
}

// Each call starts a turn, and gives a test of whether that is still the newest.
export function turns() {
  let latest = 0;
  return () => {
    const own = ++latest;
    return () => own === latest;
  };
}

export const forwardLine = (forward) => ({
  type: "line", x0: 100 * forward, x1: 100 * forward, yref: "paper", y0: 0, y1: 1, line: { color: "#8792a2", width: 1, dash: "dot" },
  label: { text: "Forward", textposition: "end", textangle: 0, xanchor: "left", yanchor: "top", font: { size: 11, color: "#4a5568" } },
});

// Plotly reads a little HTML in its labels.
export const plain = (text) => String(text).replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);

export function draw(id, traces, x, y, layout = {}) {
  const axis = (title) => ({ title: { text: title, standoff: 8 }, gridcolor: "#edf0f4", zeroline: false, automargin: true });
  const frame = { margin: { l: 50, r: 10, t: 10, b: 40 }, showlegend: false, font: { size: 12 } };
  const axes = { xaxis: { ...axis(x), ...layout.xaxis }, yaxis: { ...axis(y), ...layout.yaxis } };
  return Plotly.react(id, traces, { ...frame, ...layout, ...axes }, { responsive: true, displayModeBar: false });
}

export function showRequests(viewId, commands) {
  const view = byId(viewId);
  if (!view.querySelector("details")) {
    view.append(byId("request").content.cloneNode(true));
    view.querySelector("details button").onclick = () => {
      const text = view.querySelector("pre");
      getSelection().selectAllChildren(text);
      // The clipboard API exists only on HTTPS and localhost.
      if (navigator.clipboard) navigator.clipboard.writeText(text.textContent);
      else document.execCommand("copy");
    };
  }
  view.querySelector("pre").textContent = commands.join("\n\n");
}
