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
