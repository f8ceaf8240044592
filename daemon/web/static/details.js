// What the map says about the selected zone or line.
"use strict";

/** The zone's line in each direction, or why it has none. */
function zoneDetails(zone, scene, onSelect) {
  const title = [h("h3", null, zone.name), h("p.note", null, `Zone ${zone.id}`,
    zone.stop.name !== zone.name && ` · stop at ${zone.stop.name}`)];
  if (zone.id === scene.hub) return [title, h("p", null, "This is the hub. Every line starts and ends here.")];
  return [title, DIRECTIONS.map(([direction, label]) => {
    const riders = scene.demand[direction].get(zone.id) ?? 0;
    const lines = scene.lines.filter((line) => line[direction].includes(zone.id));
    const next = scene.nextBus?.(zone.id, direction);
    return h("div.leg", null,
      h("h4", null, label, h("span", null, `${format.riders(riders)} travellers an hour`)),
      lines.map((line) => h("p", null, lineButton(line.id, `${direction} ${line.id}`, onSelect),
        ` Every ${format.headway(line)}`, next && ` · next at ${next}`)),
      !lines.length && h("p", null, h("strong", null, "No line. "), whyUnserved(zone, direction, riders, scene)));
  })];
}

function whyUnserved(zone, direction, riders, scene) {
  const entry = scene.unserved?.find((item) => item.zone === zone.id && item.direction === direction);
  if (entry) return sentence(entry.detail);
  return riders ? "This plan has no stop here." : "No demand is expected.";
}

/** The line's figures, and its stops in driving order. */
function lineDetails(line, zones, onSelect) {
  const stop = (direction) => (id) => h("li", null, h("button.plain",
    { type: "button", "data-key": `${direction} ${id}`, onclick: () => onSelect({ zone: id }) },
    zones.get(id).stop.name));
  return [
    h("h3", null, badge(line.id), ` Every ${format.headway(line)}`),
    h("p.note", null, `Sized for ${format.count(line.buses, "bus", "buses")}`,
      line.cycle_minutes > 0 && ` · ${format.number(line.cycle_minutes)} min round trip`,
      line.riders_per_hour > 0 && ` · ${format.riders(line.riders_per_hour)} riders an hour`),
    DIRECTIONS.map(([direction, label]) => h("div.leg", null, h("h4", null, label),
      line[direction].length
        ? h(`ol.stops.${colourClass(line.id)}`, null, line[direction].map(stop(direction)))
        : h("p", null, "Runs empty."))),
  ];
}
