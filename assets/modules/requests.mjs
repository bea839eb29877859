// Dash gives up on a callback that fails, and tells nobody. Ours are all safe to repeat, so they
// are tried again until the server answers, and a refusal is shown.
import { alert, emit } from "./dash.mjs";

const [RETRY_MS, TIMEOUT_MS, LARGE_BYTES] = [2000, 90000, 500000];
const AWAY = "The server is not answering. Your settings are safe; trying again…";
const TOO_LARGE = "This is more than the server, or a proxy in front of it, takes at once.";

const random = crypto.getRandomValues(new Uint8Array(16));
const tab = Array.from(random, (byte) => byte.toString(16).padStart(2, "0")).join("");
const send = window.fetch;
/** The last request of each callback. @type {Map<string, RequestInit>} */
const latest = new Map();
let isAway = false;

window.fetch = async (url, request = {}) => {
  if (!String(url).includes("_dash-update-component")) return send(url, request);
  const body = String(request.body);
  const callback = body.slice(0, body.indexOf('"outputs"'));
  const address = body.length > LARGE_BYTES ? String(url).replace(/_dash-update.*/, "upload") : url;
  const headers = { ...request.headers, "X-Chainviz-Tab": tab };
  for (latest.set(callback, request); latest.get(callback) === request; ) {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const reply = await send(address, { ...request, headers, signal })
      .then(whole)
      .catch(() => null);
    const words = !reply?.ok && reply?.headers.get("Content-Type")?.startsWith("text/plain") && (await reply.text());
    const wasAway = isAway;
    isAway = !reply || reply.status > 501;
    if (isAway || wasAway) alert("server", isAway ? words || AWAY : "");
    if (reply?.ok) return reply;
    if (reply && !isAway) {
      alert("action", reply.status === 413 ? TOO_LARGE : words || reply.statusText);
      emit("refusal");
      break;
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS * (0.5 + Math.random())));
  }
  return new Response(null, { status: 204 });
};

/** Reads a reply to its end, since a worker may die halfway through it. @param {Response} reply */
const whole = async (reply) => (reply.status === 200 ? new Response(await reply.blob(), reply) : reply);
