// An operator's control, in a sentence.
"use strict";

/** `shown` is the hub on the page: {hub, time, names}. */
function controlWords({ zone, departure, bus, buses, start, end, reason }, { hub, time, names }) {
  const when = (at) => (time.day(at) === time.day(hub.now) ? time.clock(at) : time.full(at));
  const what = departure ? `Departure ${departure} is cancelled`
    : bus ? `${bus} is out of service`
      : Number.isInteger(buses) ? `The fleet is capped at ${format.count(buses, "bus", "buses")}`
        : `${names.get(zone ?? hub.id) ?? zone} is closed`;
  const span = [seconds(start) > hub.now && ` from ${when(start)}`, end ? ` until ${when(end)}` : " until further notice"];
  return present([what, !departure && span, reason ? `: ${reason}` : "."]).join("");
}
