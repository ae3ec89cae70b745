// Calls to the service, and the same calls as shell commands.

import { byId, say } from "./page.js";

export class Refusal extends Error {
  constructor(message, field = "") {
    super(message);
    this.field = field;
  }
}

export async function call(path, options = {}) {
  const key = byId("key").value.trim();
  const headers = { ...options.headers, ...(key && { "X-API-Key": key }) };
  let answer;
  try {
    answer = await fetch(path, { ...options, headers });
  } catch {
    throw new Refusal("The service cannot be reached.", "service");
  }
  if (answer.ok) return answer;
  const { detail } = await answer.json().catch(() => ({ detail: [{ loc: [], msg: `HTTP ${answer.status}` }] }));
  if (answer.status === 401) {
    byId("key-form").hidden = false;
    say("key-error", key ? "This key is not known." : "This service needs a key.");
    throw new Refusal("Enter an API key at the top of the page.");
  }
  throw new Refusal(detail.map((fault) => fault.msg).join("\n"), answer.status === 503 ? "service" : detail[0].loc[1]);
}

export async function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return (await call(path, { method: "POST", headers, body: JSON.stringify(body) })).json();
}

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curl(path, type, data) {
  const key = byId("key").value ? ' -H "X-API-Key: $SABR_API_KEY"' : "";
  return `curl ${quoted(location.origin + path)}${key} -H 'Content-Type: ${type}' --data-binary ${quoted(data)}`;
}

export const curlJson = (path, body) => curl(path, "application/json", JSON.stringify(body));
