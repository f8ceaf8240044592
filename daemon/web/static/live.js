// The live map and its panels, redrawn when a hub has a new plan. The address holds the selection.
"use strict";

const POLL_MS = 2000;

const chart = new TimeChart(byId("chart"));

let shown = null; // the hub on the page: {hub, data, zones, names, map, buses, time, hash}
let measure = "objective";

async function load(hub) {
  const [data, zones] = await Promise.all([latest("data", hub.plan, hub.id, "plan.json"), latest("zones", hub.network, hub.id, "zones.json")]);
  return { data, zones };
}

function accept({ hub, data, zones }) {
  byId("board").hidden = false;
  shown ??= {
    zones,
    names: new Map(zones.map((zone) => [zone.id, zone.stop.name])),
    map: new PlanMap(byId("map"), zones, { onSelect: remember }),
  };
  shown.buses ??= new BusLayer(...shown.map.overlay(), reveal);
  const isNew = data !== shown.data;
  Object.assign(shown, { hub, data }, isNew && { time: hubTime(data.timezone) });
  shown.buses.tick(hub.now, status.wall_clock ? hub.now + 2 * POLL_MS / 1000 : seconds(data.plan.valid_until));
  if (isNew) drawPlan();
  drawClockwork();
  if (shown.hash !== location.hash && wantedHub().id === hub.id) selectFromAddress();
}

function draw(news) {
  if (shown && shown.zones !== news?.zones) {
    shown.buses.remove();
    shown.map.remove();
    shown = null;
  }
  if (news) accept(news);
  drawHeader("Map", shown);
}

function remember(selection) {
  history.replaceState(null, "", linkTo({ hub: shown.hub.id, ...selection }));
  shown.hash = location.hash;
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
    ["Trip updates", `gtfs/${folder}/trip-updates.pb`], ["Vehicle positions", `gtfs/${folder}/vehicle-positions.pb`],
    ["Alerts", `gtfs/${folder}/alerts.pb`], ["Metrics", "metrics"],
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

function drawComparison() {
  const period = shown.data.comparisons.at(-1);
  byId("chart").hidden = !period;
  if (period) chart.show(comparisonSeries(shown.data, measure));
  fill(byId("leads"), period?.fixed.length ? leads(period, measure, shown.time)
    : empty(period ? "Give the daemon a --fixed-plan to compare with."
      : "No period has been scored yet. Comparisons need a --fixed-plan."));
}

byId("measure").append(segmented("Measure", [["objective", "Objective"], ["riders", "Riders"]], (chosen) => {
  measure = chosen;
  drawComparison();
}));
keepUp(POLL_MS, load, draw);
