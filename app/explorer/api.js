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

export const get = async (path) => (await call(path)).json();

export function postFiles(path, files) {
  const body = new FormData();
  for (const file of files) body.append("files", file);
  return call(path, { method: "POST", body });
}

// The job of a 202, once it has succeeded. `heard` gets it each time, and returns false to give up.
export async function finished(accepted, heard = () => true) {
  let job = await accepted.json();
  while (["queued", "running"].includes(job.status)) {
    await new Promise((resume) => setTimeout(resume, 200));
    // A job outlives a restart of the service, so the page waits through one.
    job = await get(accepted.headers.get("Location")).catch((error) => (error.field === "service" ? job : Promise.reject(error)));
    if (!heard(job)) return null;
  }
  if (!job.result) throw new Refusal(job.error?.detail[0].msg ?? `The job was ${job.status}.`);
  return job;
}

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function command(path, body) {
  const key = byId("key").value ? ' -H "X-API-Key: $SABR_API_KEY"' : "";
  return `curl ${quoted(new URL(path, document.baseURI).href)}${key} ${body}`;
}

export const curlJson = (path, body) => command(path, `-H 'Content-Type: application/json' --data-binary ${quoted(JSON.stringify(body))}`);
export const curlFiles = (path, files) => command(path, files.map((file) => `-F ${quoted(`files=@${file.name}`)}`).join(" "));
