// The operator's tiles and tables. Each function turns a hub's data into elements.
"use strict";

const DEPARTURES_SHOWN = 40;
const CHANGE_TITLES = {
  opened: "Opened", closed: "Closed", rerouted: "Rerouted", buses: "Buses moved", frequency: "New headway",
};
const NOTICE_TITLES = {
  bus_replaced: "Bus replaced", moved: "Moved", retimed: "New times", stops_changed: "Stops changed", cancelled: "Cancelled",
  reinstated: "Runs after all",
};

const tile = (label, value, note) =>
  h("div", null, h("dt", null, label), h("dd", null, value), h("dd.note", null, note));

const empty = (message) => h("p.empty", null, message);

/** A column whose heading starts with "#" holds numbers; one that starts with "~" is left out where space is short. */
function table(headings, rows) {
  const heading = (text) => h(`th${text.includes("#") ? ".num" : ""}${text.includes("~") ? ".wide" : ""}`,
    { scope: "col" }, text.replace(/^[#~]+/, ""));
  return h("table", null, h("thead", null, h("tr", null, headings.map(heading))), h("tbody", null, rows));
}

/** The one count of buses: those in a block. What the lines were sized for is a step in planning, and no order. */
function dutyTile({ fleet, buses, on_duty: onDuty }) {
  const count = (state) => buses.filter((bus) => bus.state === state).length;
  return tile("Buses on duty", [onDuty, h("small", null, ` of ${fleet}`)],
    [`${count("on_road")} on the road`, count("out_of_service") > 0 && ` · ${count("out_of_service")} out of service`]);
}

function planTiles({ plan }) {
  const { totals, coverage, freshness } = plan;
  const age = (time) => time && `${format.duration(seconds(plan.valid_from) - seconds(time))} old`;
  const covered = (direction) => format.percent(coverage[direction] ?? 0);
  return [
    tile("Riders an hour", format.number(totals.riders_per_hour), `${format.percent(totals.served_share)} of all travellers`),
    tile("Objective an hour", format.money(totals.objective_per_hour, plan.currency), "fares + fuel − costs"),
    tile("Lines", plan.lines.length, `${format.count(plan.departures.length, "departure")} listed`),
    tile("Demand with a stop", [covered("from_hub"), h("small", null, " from hub")], `${covered("to_hub")} to hub`),
    tile("Newest trip when planned", age(freshness.last_trip_time) ?? "None yet", [
      `${format.count(freshness.trips_in_window, "trip")} in the window · `,
      freshness.last_speed_time ? `speeds ${age(freshness.last_speed_time)}` : "no speed readings",
    ]),
  ];
}

/** What the buses have reported in the last three hours, and what has been learned from their riders. */
function serviceTiles(data) {
  const { plan, performance: done } = data;
  const share = (part, whole, digits) => (whole ? format.percent(part / whole, digits) : "–");
  const punctual = (kind) => share(done[`punctual_${kind}`], done[kind]);
  const estimate = ({ value, standard_error: error }) =>
    [value.toFixed(2).replace("-", "−"), h("small", null, ` ± ${error.toFixed(2)}`)];
  const reports = done.departures + done.pickups + done.arrivals > 0;
  return [
    reports ? [
      tile("Riders, last 3 hours", done.riders ? format.number(done.riders) : "–",
        done.riders ? `${format.number(done.expected_riders)} were expected` : "none were counted"),
      tile("Let down, estimated", share(done.let_down, done.riders && done.riders + done.let_down, 1),
        format.count(Math.round(done.let_down), "rider")),
    ] : tile("Punctuality and riders", "Unknown", "no bus has reported in the last 3 hours"),
    dutyTile(data),
    reports && tile("Punctual", [punctual("arrivals"), h("small", null, " of arrivals")],
      `${punctual("pickups")} of pickups · ${punctual("departures")} of departures`),
    plan.choice && tile("Travellers' bus constant", estimate(plan.choice.bus_constant), [
      "wait weight ", ...estimate(plan.choice.wait_weight), ` · from ${format.count(plan.choice.travellers, "choice")}`]),
  ];
}

function linesTable({ plan, buses }, stopName, selection, onSelect) {
  if (!plan.lines.length) return empty("This plan runs no lines.");
  const lines = [...plan.lines].sort((a, b) => byNumber(a.id, b.id));
  return table(["Line", "Far end", "#Every", "#On road", "#~Riders/h", "#Load"], lines.map((line) => {
    const meter = h("span.meter", null, h("i"));
    meter.firstChild.style.width = format.percent(Math.min(1, line.load));
    const current = line.id === selection.line || [...line.from_hub, ...line.to_hub].includes(selection.zone);
    const end = stopName(line.from_hub.at(-1) ?? line.to_hub[0]);
    return h("tr.selectable", { "aria-current": current, onclick: () => onSelect({ line: line.id }) },
      h("td", null, lineButton(line.id, line.id, onSelect)),
      h("td.name", { title: end }, end),
      h("td.num", null, format.headway(line)),
      h("td.num", null, buses.filter((bus) => bus.line === line.id).length),
      h("td.num.wide", null, format.number(line.riders_per_hour)),
      h("td.num", null, meter, h("span.load", null, format.percent(line.load))));
  }));
}

function departuresTable({ plan }, now, time, stopName, onSelect) {
  const coming = plan.departures.filter((departure) => seconds(departure.time) + 60 * departure.delay_minutes >= now)
    .sort((a, b) => seconds(a.time) - seconds(b.time)).slice(0, DEPARTURES_SHOWN);
  if (!coming.length) return empty("No departure is scheduled.");
  return table(["Leaves", "Line", "To", "Bus", "Status"], coming.map((departure) => {
    const far = departure.stops.findLast((stop) => stop.direction === "from_hub") ?? departure.stops[0];
    return h("tr", null,
      h("td", null, h("strong", null, time.clock(departure.time))),
      h("td", null, lineButton(departure.line, departure.id, onSelect)),
      h("td.name", { title: stopName(far?.zone) }, stopName(far?.zone)),
      h("td", null, departure.bus),
      departure.delay_minutes >= 1 ? h("td.bad", null, `${format.number(departure.delay_minutes)} min late`)
        : departure.locked ? h("td", null, "Locked") : h("td.note", null, "Planned"));
  }));
}

const changeEntry = (at, subject, title, detail, time) => h("li", null,
  h("p", null, subject, h("strong", null, title), h("time.note", { datetime: at }, time.clock(at))),
  h("p.note", null, sentence(detail)));

/** A departure is named by its line and time, where they are known. */
const noticeEntry = ([at, { departure, kind, detail }, line, leaves], time) => changeEntry(at,
  h("span", { title: departure }, line ? [badge(line), ` ${time.clock(leaves)}`] : departure), NOTICE_TITLES[kind] ?? kind, detail, time);

/** One entry for each departure and each line that a plan changed, newest first. */
function changesList({ changes, notices }, time, onSelect) {
  if (!changes.length && !notices.length) return empty("No line or departure has changed.");
  const entries = new Map();
  for (const [at, { line, kind, detail }] of changes) {
    const key = `${at} ${line}`;
    if (!entries.has(key)) entries.set(key, { at, line, kind, details: [] });
    entries.get(key).details.push(detail);
  }
  return h("ol.changes", null, [
    ...notices.map((notice) => [seconds(notice[0]), noticeEntry(notice, time)]),
    ...[...entries].map(([key, { at, line, kind, details }]) =>
      [seconds(at), changeEntry(at, lineButton(line, key, onSelect), CHANGE_TITLES[kind] ?? kind, details.join("; "), time)]),
  ].sort(([a], [b]) => b - a).map(([, item]) => item));
}

/** How far the live plans are ahead of each fixed plan since shadowing began. */
function leads({ live, fixed, since }, measure, time) {
  return fixed.map(([name, score]) => {
    const [ours, theirs] = [live[`${measure}_sum`], score[`${measure}_sum`]];
    const size = theirs > 0 ? format.percent(Math.abs(ours / theirs - 1), 1) : format.number(Math.abs(ours - theirs));
    const lead = ours === theirs ? h("strong", null, "Level with")
      : ours > theirs ? h("strong.good", null, `▲ ${size} ahead of`) : h("strong.bad", null, `▼ ${size} behind`);
    return h("p", null, lead, ` ${name} `, since && h("span.note", null, `since ${time.full(since)}`));
  });
}

function comparisonSeries({ plan, comparisons, timezone }, measure) {
  const fixed = comparisons.map((period) => new Map(period.fixed));
  return {
    timezone,
    unit: measure === "objective" ? `${plan.currency === "USD" ? "dollars" : plan.currency} an hour` : "riders an hour",
    times: comparisons.map((period) => period.end),
    series: [
      ["Live", comparisons.map((period) => period.live[measure])],
      ...[...fixed.at(-1).keys()].map((name) => [name, fixed.map((scores) => scores.get(name)?.[measure] ?? null)]),
    ],
  };
}
