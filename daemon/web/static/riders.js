// What the rider's page and the departure board share: how a bus is doing, and when not to trust the times.
"use strict";

const POLL_MS = 10000;
const NOTABLE_MINUTES = 2;
const GONE_SECONDS = 30;

/** The hub's time, which runs on while the daemon does not answer. */
const hubNow = (hub) => hub.now + (lostAt && status.wall_clock ? (Date.now() - lostAt) / 1000 : 0);

const stillToCome = (now) => ({ boards }) => boards.expected + GONE_SECONDS > now;

const isLate = ({ boards, cancelled }) => !cancelled && minutesLate(boards) >= NOTABLE_MINUTES;

function countdown(time, now) {
  const minutes = Math.floor((time - now) / 60);
  return minutes < 1 ? "Now" : minutes < 100 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

const fareWords = ({ fare, currency }) => (!fare ? "Free"
  : fare.toLocaleString("en-US", { style: "currency", currency, ...(Number.isInteger(fare) && { minimumFractionDigits: 0 }) }));

/** Notes for above the times. With a `zone`, other stops' closures are left out. */
function cautions(shown, zone) {
  const closures = (shown?.data.closures ?? []).filter((control) =>
    (!zone || control.kind === "close_hub" || control.zone === zone.id) && (!control.end || seconds(control.end) > hubNow(shown.hub)));
  return [
    status?.simulated && h("p.aside", null, "Simulated data: these buses are not real."),
    status?.shadow_only && h("p.caution", null, "This is a trial. These buses do not run."),
    lostAt ? h("p.caution", null, "No connection. These times may be out of date.")
      : shown && isOverdue(shown.data.plan, shown.hub.now) && h("p.caution", null, "These times may be out of date."),
    closures.map((control) => h("p.caution", null, controlWords(control, shown))),
  ];
}

async function loadStops(hub) {
  const stops = await latest("stops", hub.network, hub.id, "stops.json");
  return { stops, names: new Map(stops.map(({ id, stop }) => [id, stop])) };
}
