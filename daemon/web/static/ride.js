// The rider's page: pick a zone, and see its next buses from the hub and to it.
"use strict";

const RIDES_SHOWN = 4;

let shown = null; // {hub, stops, names}, and with a zone also {zone, data, time}

/** The zone in the address. An address with no word on it gets the one that was last looked at. */
function wantedZone(hub, stops) {
  let id = address().zone;
  try {
    id ??= localStorage.getItem(`zone ${hub.id}`);
    if (id) localStorage.setItem(`zone ${hub.id}`, id);
  } catch {
    // A browser that forbids storage only forgets the zone.
  }
  return stops.find((stop) => stop.id === id && id !== hub.id);
}

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function drawZones() {
  const { hub, stops } = shown;
  const words = plain(byId("search").value).split(/\s+/);
  const found = stops.filter(({ id, name, stop }) => id !== hub.id && words.every((word) => plain(`${name} ${stop}`).includes(word)));
  redraw(byId("zones"), found.sort((a, b) => byNumber(a.name, b.name)).map(({ id, name, stop }) => h("li", null,
    h("a", { href: linkTo({ hub: hub.id, zone: id }), "data-key": id }, name, stop !== name && h("span.note", null, ` ${stop}`)))),
  !found.length && h("li.empty", null, "No zone has that name."));
}

function rideItem(ride, now) {
  const { line, boards, arrives, cancelled } = ride;
  const { clock } = shown.time;
  return h(cancelled ? "li.cancelled" : "li", null, badge(line),
    h("div", null,
      h("p.times", null, h("strong", null, clock(cancelled ? boards.listed : boards.expected)),
        !cancelled && h("span", null, ` arrives ${clock(arrives.expected)}`)),
      isLate(ride) && h("p.bad", null, `${minutesLate(boards)} min late, was ${clock(boards.listed)}`)),
    cancelled ? h("strong.bad", null, "Cancelled") : h("strong.countdown", null, countdown(boards.expected, now)));
}

function way(title, { rides, nearest }) {
  const now = hubNow(shown.hub);
  const coming = rides.filter(stillToCome(now));
  const last = coming.filter((ride) => !ride.cancelled)[RIDES_SHOWN - 1];
  return h("section.card", null, h("h2", null, title),
    h("ol.rides", null, coming.slice(0, last && coming.indexOf(last) + 1).map((ride) => rideItem(ride, now))),
    coming.every((ride) => ride.cancelled) && h("p.none", null, "No bus is listed at the moment. ",
      nearest && ["The nearest stop with one is ", h("a", { href: linkTo({ hub: shown.hub.id, zone: nearest }) }, shown.names.get(nearest)), "."]));
}

function draw(news) {
  if (news?.zone?.id !== shown?.zone?.id) scrollTo(0, 0);
  shown = news;
  const { hub, zone, data, time } = shown ?? {};
  document.title = present([zone?.name, hub ? `${hub.name} buses` : "Buses"]).join(" · ");
  redraw(byId("hub"), hub ? `${hub.name} buses` : "Buses");
  redraw(byId("clock"), zone && time.clock(hubNow(hub)));
  redraw(byId("cautions"), cautions(zone && shown, zone));
  redraw(byId("hubs"), !zone && status?.hubs.filter(({ id }) => id !== hub?.id).map(({ id, name }) => h("a", { href: linkTo({ hub: id }) }, name)));
  byId("waiting").hidden = Boolean(shown);
  byId("picker").hidden = !shown || Boolean(zone);
  if (shown && !zone) drawZones();
  redraw(byId("next"), zone && [
    h("div.chosen", null,
      h("div", null, h("h2", null, zone.name), zone.stop !== zone.name && h("p", null, `Stop: ${zone.stop}`),
        h("a", { href: linkTo({ hub: hub.id, zone: "" }), "data-key": "change" }, "Change zone")),
      data.fare !== null && h("p.fare", null, h("strong", null, fareWords(data)), data.fare > 0 && h("span.note", null, "each way"))),
    way(`From ${hub.name}`, data.from_hub), way(`To ${hub.name}`, data.to_hub),
  ]);
}

byId("search").addEventListener("input", drawZones);
keepUp(POLL_MS, async (hub) => {
  const known = await loadStops(hub);
  const zone = wantedZone(hub, known.stops);
  const data = zone && await latest("data", hub.plan, hub.id, "rides", zone.id);
  return { ...known, zone, data, time: data && hubTime(data.timezone) };
}, draw);
