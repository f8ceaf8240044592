// The dispatcher's page: a row for each bus, with its blocks and trips along a time axis.
"use strict";

const POLL_MS = 2000;
const [HOURS_BACK, HOURS_AHEAD] = [1.5, 3.5];
const TRIP_STATES = { planned: "Planned", locked: "Locked", on_road: "On the road", done: "Ended", cancelled: "Cancelled" };

let shown = null; // {hub, data, time, names}
let order = "attention";

/** Each bus that has anything to show, with what a dispatcher should be told of it. */
function busRows({ data, hub: { now }, time }) {
  const live = data.trips.filter((trip) => trip.visits.at(-1).expected > now);
  const names = new Set([...data.buses, ...data.plan.blocks, ...live].map(({ bus }) => bus).filter(Boolean));
  return [...names].map((name) => {
    const [blocks, trips, [position]] = [data.plan.blocks, data.trips, data.buses].map((all) => all.filter(({ bus }) => bus === name));
    return { name, blocks, trips, ...condition(position, blocks, trips, now, time) };
  }).sort((a, b) => (order === "attention" && b.urgency - a.urgency) || byNumber(a.name, b.name));
}

function condition(position, blocks, trips, now, time) {
  if (position?.state === "out_of_service") return { says: "Out of service", urgency: 1e9 };
  const next = trips.find((trip) => ["planned", "locked"].includes(trip.state))?.visits[0];
  const [late, leavesLate] = [position?.late_minutes ?? 0, next ? minutesLate(next) : 0];
  if (late > LATE_MINUTES) return { says: `${format.number(late)} min late`, urgency: late, late: true };
  if (leavesLate > LATE_MINUTES) return { says: `Leaves ${leavesLate} min late`, urgency: leavesLate, late: true };
  if (position?.state === "on_road") return { says: position.reported ? "On time" : "No report", urgency: 0 };
  const block = blocks.find(({ end }) => seconds(end) > now);
  if (block && seconds(block.start) > now) return { says: `Starts ${time.clock(block.start)}`, urgency: -1 };
  return { says: block || position ? "At the hub" : "Off duty", urgency: 0 };
}

/** Puts elements on the axis. One that lies wholly outside it is left out. */
function axis(now) {
  const from = Math.floor(now / 60) * 60 - 3600 * HOURS_BACK;
  const length = 3600 * (HOURS_BACK + HOURS_AHEAD);
  const share = (time) => 100 * Math.min(1, Math.max(0, (time - from) / length));
  function place(element, start, end = start) {
    element.style.left = `${share(start).toFixed(2)}%`;
    if (end > start) element.style.width = `${(share(end) - share(start)).toFixed(2)}%`;
    return end > from && start < from + length && element;
  }
  const quarters = Array.from({ length: length / 900 }, (_, n) => 900 * (Math.ceil(from / 900) + n));
  return { place, now: from + 3600 * HOURS_BACK, hours: quarters.filter((at) => shown.time.clock(at).endsWith(":00")) };
}

const farEnd = (trip) => stopName((trip.visits.findLast((visit) => visit.direction === "from_hub") ?? trip.visits[1]).zone);
const stopName = (zone) => shown.names.get(zone) ?? zone;

function tripBars(trip, { place }) {
  const [first, last] = [trip.visits[0], trip.visits.at(-1)];
  const overrun = trip.state !== "cancelled" && minutesLate(last) > LATE_MINUTES && last.listed > first.expected;
  const title = `${trip.line} ${farEnd(trip)}, ${shown.time.clock(first.expected)} to ${shown.time.clock(last.expected)}: ${TRIP_STATES[trip.state]}`;
  const label = h("span", null, h("strong", null, trip.line), ` ${farEnd(trip)}`);
  return [
    place(h(`span.trip.${trip.state}.${colourClass(trip.line)}`, { title }, label), first.expected, overrun ? last.listed : last.expected),
    overrun && place(h(`span.overrun.${trip.state}`, { title: `Back ${minutesLate(last)} min late` }), last.listed, last.expected),
  ];
}

function busDetails({ blocks, trips }) {
  const { clock } = shown.time;
  const visit = (each) => h(each.passed ? "li.note" : "li", null, h("time", null, clock(each.listed)),
    h("span", null, stopName(each.zone), each.direction === "to_hub" && h("span.note", null, " picks up"),
      !each.passed && minutesLate(each) > 0 && h("span.bad", null, ` +${minutesLate(each)} min`)));
  return h("div.bus-details", null,
    h("p", null, blocks.length ? `On duty ${blocks.map(({ start, end }) => `${shown.time.full(start)} to ${clock(end)}`).join(", ")}` : "It has no block."),
    trips.filter((trip) => trip.state !== "done").map((trip) => h("section", null,
      h("h3", null, badge(trip.line), ` ${TRIP_STATES[trip.state]} `, h("span.note", null, trip.id)),
      h("ol", null, trip.visits.map(visit)))));
}

function timeline(rows) {
  if (!rows.length) return empty("No bus is on duty or has a trip.");
  const scale = axis(shown.hub.now);
  const { place, now, hours } = scale;
  const row = (bus) => {
    const open = address().bus === bus.name;
    return h("li", { "data-bus": bus.name },
      h("button.plain.row", { type: "button", "data-key": bus.name, "aria-expanded": open, onclick: () => toggle(bus.name) },
        h("span.who", null, h("strong", null, bus.name), h(bus.urgency > 0 ? "span.bad" : "span.note", null, bus.says)),
        h("span.track", null,
          bus.blocks.map(({ start, end }) => place(h("span.block"), seconds(start), seconds(end))),
          hours.map((at) => place(h("span.hour"), at)),
          bus.trips.map((trip) => tripBars(trip, scale)), place(h("span.now"), now))),
      open && busDetails(bus));
  };
  return [
    h("div.row.hours", { "aria-hidden": true }, h("span.who"), h("span.track", null,
      hours.filter((at) => Math.abs(at - now) > 1200)
        .map((at) => place(h(Math.abs(at - now) < 2700 ? "span.note.near" : "span.note", null, shown.time.clock(at)), at)),
      place(h("strong", null, shown.time.clock(now)), now))),
    h("ol", null, rows.map(row)),
  ];
}

function toggle(bus) {
  history.replaceState(null, "", linkTo({ hub: shown.hub.id, ...(address().bus !== bus && { bus }) }));
  drawBuses();
}

function drawBuses() {
  const { data, time, hub } = shown;
  const rows = busRows(shown);
  const cancelled = data.trips.filter((trip) => trip.state === "cancelled" && trip.visits.at(-1).listed > hub.now);
  const reporting = data.buses.some((bus) => bus.reported);
  redraw(byId("tiles"),
    dutyTile(data),
    tile("Late", reporting ? rows.filter((row) => row.late).length : "Unknown", reporting ? `by over ${LATE_MINUTES} minutes` : "no bus is reporting"),
    tile("Out of service", data.buses.filter((bus) => bus.state === "out_of_service").length, "given no trips"),
    tile("Cancelled", cancelled.length, "trips not yet due back"));
  redraw(byId("as-of"), `As of the plan of ${time.clock(data.plan.valid_from)}. Select a bus for its stops.`);
  redraw(byId("timeline"), timeline(rows));
  redraw(byId("notices"), data.notices.length ? h("ol.changes", null, data.notices.map((notice) => noticeEntry(notice, time)))
    : empty("No departure has changed."));
}

byId("order").append(segmented("Order", [["attention", "Late first"], ["number", "By number"]], (chosen) => {
  order = chosen;
  drawBuses();
}));
keepUp(POLL_MS, async (hub) => {
  const [data, stops] = await Promise.all([latest("data", hub.plan, hub.id, "buses.json"), latest("stops", hub.network, hub.id, "stops.json")]);
  return { data, time: hubTime(data.timezone), names: new Map(stops.map(({ id, stop }) => [id, stop])) };
}, (news) => {
  shown = news;
  if (shown) drawBuses();
  drawHeader("Buses", shown);
});
