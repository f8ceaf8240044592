// The departure board: as many of the next buses from the hub as fit the screen.
"use strict";

function departureRow(departure, { hub, time, names }) {
  const { line, boards, cancelled, stops, dropped } = departure;
  const named = (zones) => zones.map((zone) => names.get(zone)).join(" · ");
  return h(cancelled ? "li.cancelled" : "li", null,
    h("time", null, time.clock(boards.listed)), badge(line),
    h("div.where", null, h("strong", null, names.get(stops.at(-1))),
      stops.length > 1 && h("p", null, `via ${named(stops.slice(0, -1))}`),
      dropped.length > 0 && h("p.bad", null, `Not stopping at ${named(dropped)}`)),
    cancelled ? h("p.when.bad", null, "Cancelled")
      : isLate(departure) ? h("p.when.bad", null, h("small", null, "Expected "), time.clock(boards.expected))
        : h("p.when", null, countdown(boards.expected, hubNow(hub))));
}

/** A row that would be cut off is not shown at all. */
function fit() {
  const bottom = byId("rows").getBoundingClientRect().bottom;
  for (const row of byId("rows").children) row.classList.toggle("cut", row.getBoundingClientRect().bottom > bottom + 1);
}

function draw(shown) {
  const { hub, data, time } = shown ?? {};
  const coming = data?.departures.filter(stillToCome(hubNow(hub))) ?? [];
  document.title = hub ? `Buses from ${hub.name}` : "Buses";
  redraw(byId("hub"), document.title);
  redraw(byId("fare"), shown && data.fare !== null && (data.fare ? `Fare ${fareWords(data)}` : "Free"));
  redraw(byId("clock"), shown && time.clock(hubNow(hub)));
  redraw(byId("cautions"), cautions(shown));
  fill(byId("rows"), coming.map((departure) => departureRow(departure, shown)),
    !coming.length && h("li.empty", null, "No bus is listed at the moment."));
  fit();
}

new ResizeObserver(fit).observe(byId("rows"));
byId("full").hidden = !document.fullscreenEnabled;
byId("full").addEventListener("click", () => document.documentElement.requestFullscreen());
keepUp(POLL_MS, async (hub) => {
  const [known, data] = await Promise.all([loadStops(hub), latest("data", hub.plan, hub.id, "departures.json")]);
  return { ...known, data, time: hubTime(data.timezone) };
}, draw);
