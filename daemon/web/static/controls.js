// An operator's control, in a sentence.
"use strict";

/** `shown` is the hub on the page: {hub, time, names}. */
function controlWords({ kind, zone, departure, bus, buses, start, end, reason }, { hub, time, names }) {
  const when = (at) => (time.day(at) === time.day(hub.now) ? time.clock(at) : time.full(at));
  const what = {
    close_stop: `The stop at ${names.get(zone) ?? zone} is closed`,
    close_hub: `No buses run at ${hub.name}`,
    cancel_departure: `Departure ${departure} is cancelled`,
    take_bus_out: `${bus} is out of service`,
    cap_fleet: `The fleet is capped at ${format.count(buses ?? 0, "bus", "buses")}`,
  }[kind];
  const span = [seconds(start) > hub.now && ` from ${when(start)}`, end ? ` until ${when(end)}` : " until further notice"];
  return present([what, !departure && span, reason ? `: ${reason}` : "."]).join("");
}
