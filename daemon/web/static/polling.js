// What every served page does: poll the daemon, and fetch a hub's data when it has a new plan.
"use strict";

const TIMEOUT_MS = 8000;

const byId = (id) => document.getElementById(id);

/** The part of the page's address after "#", which holds what the reader has selected. */
const address = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
const linkTo = (selection) => `#${new URLSearchParams(selection)}`;

let status = null; // the daemon's last answer
let lostAt = null; // when it stopped answering

async function get(...path) {
  const response = await fetch(`page/${path.map(encodeURIComponent).join("/")}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error(`${path.join("/")}: ${response.status}`);
  return response.json();
}

const answers = new Map();

/** As `get`, but ask again only when the path or the `version` differs from the last time under this `name`. */
async function latest(name, version, ...path) {
  const key = JSON.stringify([version, path]);
  if (answers.get(name)?.key !== key) answers.set(name, { key, value: await get(...path) });
  return answers.get(name).value;
}

const wantedHub = () =>
  status.hubs.find((hub) => hub.id === address().hub) ?? status.hubs.find((hub) => hub.plan) ?? status.hubs[0];

const isOverdue = ({ valid_from: from, valid_until: until }, now) => now > 2 * seconds(until) - seconds(from);

/**
 * `load(hub)` fetches what the page needs of a hub that has a plan. `draw` gets that with the `hub`, or null if
 * there is no plan. While the daemon does not answer, it gets what it got before.
 */
function keepUp(everyMs, load, draw) {
  let [news, queue] = [null, Promise.resolve()];
  async function refresh() {
    try {
      status = await get("status.json");
      const hub = wantedHub();
      news = hub?.plan ? { hub, ...(await load(hub)) } : null;
      lostAt = null;
    } catch {
      lostAt ??= Date.now();
    }
    draw(news);
  }
  // Refreshes run one after another, so a slow answer cannot overwrite a later one.
  const enqueue = () => (queue = queue.then(refresh).catch(reportError));
  async function poll() {
    if (!document.hidden || !status) await enqueue();
    setTimeout(poll, everyMs);
  }
  addEventListener("hashchange", enqueue);
  addEventListener("visibilitychange", () => document.hidden || enqueue());
  poll();
}

/** Leave an element alone unless it differs, so that screen readers and selected text are not disturbed. */
function redraw(element, ...children) {
  const fresh = element.cloneNode(false);
  fresh.append(...present(children));
  if (!fresh.isEqualNode(element)) fill(element, ...fresh.childNodes);
}
