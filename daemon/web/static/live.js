// The live page: polls the daemon, and redraws when a hub has a new plan. The address holds the selection.
"use strict";

const POLL_MS = 2000;
const TIMEOUT_MS = 8000;

const byId = (id) => document.getElementById(id);
const address = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
const chart = new TimeChart(byId("chart"));

let status = null; // the daemon's last answer
let lostAt = null; // when it stopped answering
let shown = null; // the hub on the page: {hub, data, names, map, buses, time}
let measure = "objective";

async function get(path) {
  const response = await fetch(`page/${path}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error(`${path}: ${response.status}`);
  return response.json();
}

const wantedHub = () =>
  status.hubs.find((hub) => hub.id === address().hub) ?? status.hubs.find((hub) => hub.plan) ?? status.hubs[0];

/** Fetch only what is new: the plan when it has changed, the zones when the hub or its network has. */
async function fetchNews() {
  status = await get("status.json");
  const hub = wantedHub();
  if (!hub?.plan) return { hub };
  const folder = encodeURIComponent(hub.id);
  const sameMap = shown?.hub.id === hub.id && shown.hub.network === hub.network;
  const [data, zones] = await Promise.all([
    (!sameMap || shown.hub.plan !== hub.plan) && get(`${folder}/plan.json`),
    !sameMap && get(`${folder}/zones.json`),
  ]);
  return { hub, data, zones };
}

async function refresh() {
  const news = await fetchNews().catch(() => null);
  lostAt = news ? null : (lostAt ?? Date.now());
  if (news) accept(news);
  drawHeader();
}

function accept({ hub, data, zones }) {
  if (zones || !hub?.plan) {
    shown?.buses.remove();
    shown?.map.remove();
    shown = null;
  }
  byId("board").hidden = !hub?.plan;
  byId("waiting").hidden = Boolean(hub?.plan);
  if (!hub?.plan) return;
  shown ??= {
    names: new Map(zones.map((zone) => [zone.id, zone.stop.name])),
    map: new PlanMap(byId("map"), zones, { onSelect: remember }),
  };
  shown.buses ??= new BusLayer(...shown.map.overlay(), reveal);
  Object.assign(shown, { hub }, data && { data, time: hubTime(data.timezone) });
  shown.buses.tick(hub.now, status.wall_clock ? hub.now + 2 * POLL_MS / 1000 : seconds(shown.data.plan.valid_until));
  if (data) drawPlan();
  drawClockwork();
  if (zones) selectFromAddress();
}

function remember(selection) {
  history.replaceState(null, "", `#${new URLSearchParams({ hub: shown.hub.id, ...selection })}`);
  drawLines();
}

function selectFromAddress() {
  const { zone, line } = address();
  shown.map.select(shown.names.has(zone) ? { zone } : line ? { line } : {});
}

function reveal(selection) {
  shown.map.select(selection);
  byId("map").scrollIntoView({ block: "nearest" });
}

const stopName = (id) => shown.names.get(id) ?? "";

function nextBus(zone, direction) {
  const times = [...shown.data.under_way, ...shown.data.plan.departures]
    .flatMap((departure) => departure.stops)
    .filter((stop) => stop.zone === zone && stop.direction === direction)
    .map((stop) => seconds(stop.time))
    .filter((time) => time >= shown.hub.now);
  return times.length > 0 && shown.time.clock(Math.min(...times));
}

function drawPlan() {
  const { data, time, map, hub } = shown;
  const { plan } = data;
  map.show({ hub: plan.hub, lines: plan.lines, unserved: plan.unserved, demand: data.demand, buses: data.buses, nextBus });
  shown.buses.show(data.buses);
  fill(byId("tiles"), planTiles(data));
  fill(byId("service"), serviceTiles(data));
  fill(byId("changes"), changesList(data, time, reveal));
  const folder = encodeURIComponent(hub.id);
  fill(byId("links"), [
    ["Plan JSON", `plans/${folder}`], ["GTFS Schedule", `gtfs/${folder}/schedule.zip`],
    ["GTFS Realtime", `gtfs/${folder}/trip-updates.pb`], ["Metrics", "metrics"],
  ].map(([label, href]) => h("a", { href, "data-key": label }, label)));
  drawLines();
  drawComparison();
}

function drawLines() {
  fill(byId("lines"), linesTable(shown.data, stopName, address(), reveal));
}

/** What changes with the time of day, between plans too. */
function drawClockwork() {
  const { data, hub, time } = shown;
  const { sequence, valid_from: from, method } = data.plan;
  const age = status.wall_clock && `, ${format.duration(hub.now - seconds(from))} ago`;
  redraw(byId("plan-note"), [`Plan ${sequence} · ${time.clock(from)}`, age, ` · ${method}`]);
  redraw(byId("departures"), departuresTable(data, hub.now, time, stopName, reveal));
}

/** Leave an element alone unless it differs, so that screen readers and selected text are not disturbed. */
function redraw(element, children) {
  const fresh = element.cloneNode(false);
  fresh.append(...present([children]));
  if (!fresh.isEqualNode(element)) fill(element, ...fresh.childNodes);
}

function drawComparison() {
  const latest = shown.data.comparisons.at(-1);
  byId("chart").hidden = !latest;
  if (latest) chart.show(comparisonSeries(shown.data, measure));
  fill(byId("leads"), latest?.fixed.length ? leads(latest, measure, shown.time)
    : empty(latest ? "Give the daemon a --fixed-plan to compare with."
      : "No period has been scored yet. Comparisons need a --fixed-plan."));
}

function drawHeader() {
  const current = status && wantedHub();
  const lost = lostAt && {
    title: "Not answering",
    text: `The daemon has not answered since ${new Date(lostAt).toLocaleTimeString()}. Retrying; this page is out of date.`,
  };
  const problems = lost ? [lost] : warnings(status, current?.now, shown?.data.plan, shown?.time);
  const state = problems[0]?.title ?? (shown ? "Planning" : "Waiting");
  document.title = present([problems[0]?.title, current?.name, "Hubline"]).join(" · ");
  document.body.classList.toggle("lost", Boolean(lost));
  redraw(byId("warnings"), problems.map(({ title, text }) => h("p", null, h("strong", null, `${title}. `), sentence(text))));
  redraw(byId("hubs"), status?.hubs.map(({ id, name }) => h("a",
    { href: `#${new URLSearchParams({ hub: id })}`, "data-key": id, "aria-current": id === current.id }, name)));
  redraw(byId("state"), [
    status?.simulated && h("span.pill.simulated", null, "Simulated data"),
    status?.shadow_only && h("span.pill", null, "Shadow only: not dispatched"),
    shown && h("span.clock", null, !status.wall_clock && !status.simulated && "Event time ", shown.time.full(shown.hub.now)),
    h(`span.pill.${problems.length ? "alarm" : "calm"}`, null, state),
  ]);
}

// Refreshes run one after another, so a slow answer cannot overwrite a later one.
let queue = Promise.resolve();
const enqueue = (task) => (queue = queue.then(task).catch(reportError));

async function poll() {
  if (!document.hidden || !status) await enqueue(refresh);
  setTimeout(poll, POLL_MS);
}

addEventListener("hashchange", () => enqueue(() => refresh().then(() => shown && selectFromAddress())));
addEventListener("visibilitychange", () => document.hidden || enqueue(refresh));
byId("measure").append(segmented("Measure", [["objective", "Objective"], ["riders", "Riders"]], (chosen) => {
  measure = chosen;
  drawComparison();
}));
poll();
