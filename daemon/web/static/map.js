// Lines and stops over zones shaded by demand. There are no tiles: the zones are the map.
"use strict";

const SHADES = 5;

/** Round, rising limits between the shades, each two to three times the one before. */
function shadeLimits(demand) {
  const rates = DIRECTIONS.flatMap(([direction]) => [...demand[direction].values()]).sort((a, b) => b - a);
  const high = rates[Math.floor(rates.length / 50)] ?? 1; // a few outliers would leave the rest pale
  const round = [-3, -2, -1, 0, 1, 2, 3, 4, 5].flatMap((power) => [1, 2, 5].map((n) => Number(`${n}e${power}`)));
  return round.filter((limit) => limit <= high).slice(1 - SHADES);
}

class PlanMap {
  #zones; #map; #onSelect; #scene; #details; #legend; #finder;
  #areas = new Map();
  #drawing = L.layerGroup();
  #direction = "from_hub";
  #selection = {};
  #moved = false;

  /** `onSelect` hears `{zone}`, `{line}` or `{}` whenever the selection changes. */
  constructor(element, zones, { onSelect = () => {}, tools = [] } = {}) {
    this.#zones = new Map(zones.map((zone) => [zone.id, zone]));
    this.#onSelect = onSelect;
    this.#details = h("div.details", { role: "region", "aria-label": "Selection", tabindex: -1, hidden: "" });
    this.#legend = h("div.legend");
    this.#finder = h("select", { "aria-label": "Find a zone", onchange: () => this.#find() },
      h("option", { value: "" }, "Find a zone…"),
      [...zones].sort((a, b) => a.name.localeCompare(b.name)).map((zone) => h("option", { value: zone.id }, zone.name)));
    const canvas = h("div.canvas", { role: "application", "aria-label": "Map. Arrow keys pan, plus and minus zoom." });
    const directions = segmented("Direction", DIRECTIONS, (direction) => {
      this.#direction = direction;
      this.#draw();
    });
    fill(element, h("div.planmap", { onkeydown: (event) => event.key === "Escape" && this.#close() },
      h("div.toolbar", null, tools, directions, this.#finder),
      h("div.stage", null, canvas, this.#details), this.#legend));
    this.#createMap(canvas, zones);
  }

  /** Draw a plan, keeping the selection and any view that the reader chose. */
  show(scene) {
    const first = !this.#scene;
    const demand = Object.fromEntries(DIRECTIONS.map(([direction]) => [direction, new Map(scene.demand[direction])]));
    this.#scene = { ...scene, demand };
    const outgrown = !this.#moved && !this.#map.getBounds().contains(this.#served());
    if (first || outgrown) this.#fit();
    this.#draw();
  }

  select(selection) {
    this.#selection = selection;
    this.#finder.value = selection.zone ?? "";
    this.#draw();
    this.#onSelect(selection);
  }

  /** A layer of the caller's own over the plan, and a function from a zone to its stop's [lat, lon]. */
  overlay() {
    return [L.layerGroup().addTo(this.#map), (id) => this.#position(id)];
  }

  remove() {
    this.#resizes.disconnect();
    this.#map.remove();
  }

  #resizes = new ResizeObserver(() => {
    this.#map.invalidateSize();
    if (this.#scene && !this.#moved) this.#fit();
  });

  #createMap(canvas, zones) {
    // One finger, or the wheel before the map is clicked, scrolls the page and not the map.
    const map = (this.#map = L.map(canvas, {
      attributionControl: false, zoomControl: false, zoomSnap: 0, zoomAnimation: false, maxZoom: 17,
      scrollWheelZoom: false, dragging: !L.Browser.mobile, renderer: L.svg({ padding: 1 }),
    }).setView([0, 0], 1));
    L.control.zoom({ position: "topright" }).addTo(map);
    map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
    map.on("click", () => this.select({})).on("zoomend", () => this.#scene && this.#drawLines());
    for (const type of ["pointerdown", "keydown"]) canvas.addEventListener(type, () => (this.#moved = true), true);
    for (const zone of zones) {
      const area = L.GeoJSON.geometryToLayer(zone.outline, { className: "zone", bubblingMouseEvents: false });
      this.#areas.set(zone.id, this.#selects(area, { zone: zone.id }, () => this.#zoneTip(zone)).addTo(map));
    }
    this.#drawing.addTo(map);
    this.#resizes.observe(canvas);
  }

  /** The bounds of the hub and the stops, or of every zone while there are no lines. */
  #served() {
    const stops = this.#scene.lines.flatMap((line) => [...line.from_hub, ...line.to_hub]);
    const framed = stops.length ? [this.#scene.hub, ...stops] : [...this.#zones.keys()];
    return framed.reduce((all, id) => all.extend(this.#areas.get(id).getBounds()), L.latLngBounds([]));
  }

  #fit() {
    this.#map.fitBounds(this.#served(), { padding: [24, 24], animate: false });
  }

  #find() {
    const zone = this.#finder.value;
    this.select(zone ? { zone } : {});
    if (zone) this.#map.panInside(this.#position(zone), { padding: [40, 40] });
  }

  #close() {
    if (this.#details.contains(document.activeElement)) this.#finder.focus({ preventScroll: true });
    this.select({});
  }

  #position(id) {
    const { lat, lon } = this.#zones.get(id).stop;
    return [lat, lon];
  }

  #pixel(id) {
    return this.#map.latLngToLayerPoint(this.#position(id));
  }

  #selects(layer, selection, tip) {
    layer.on("click", () => this.select(selection));
    return L.Browser.mobile ? layer : layer.bindTooltip(tip, { sticky: true, direction: "top", offset: [0, -8] });
  }

  #zoneTip(zone) {
    const riders = this.#scene.demand[this.#direction].get(zone.id) ?? 0;
    return h("span", null, h("strong", null, zone.name), ` · ${format.riders(riders)} an hour`);
  }

  #draw() {
    if (!this.#scene) return;
    this.#shadeZones();
    this.#drawLines();
    this.#describe();
  }

  #shadeZones() {
    const limits = shadeLimits(this.#scene.demand);
    for (const [id, area] of this.#areas) {
      const riders = this.#scene.demand[this.#direction].get(id);
      const shade = riders ? 1 + limits.filter((limit) => riders >= limit).length : 0;
      Object.assign(area.getElement().dataset, { zone: id, shade });
    }
    const key = (name, label) => h("span.key", null, h(`i.${name}`), label);
    fill(this.#legend,
      h("span.key", null, "Travellers an hour",
        h("span.ramp", null, [0, ...limits].map((limit, i) => h("span", { "data-shade": i + 1 }, String(limit))))),
      key("stop-key", "Stop"), key("line-key", "Wider: more often"),
      this.#scene.buses?.some((bus) => bus.state === "on_road") && [key("bus", "Bus"), key("bus.late", "Late")],
      this.#selectedLegs().some((leg) => leg.direction !== this.#direction) && key("other-key", "Other direction"));
  }

  /** Both legs of the selected line, or the legs that stop in the selected zone; the shown direction last. */
  #selectedLegs() {
    const { zone, line: id } = this.#selection;
    const opposite = this.#direction === "from_hub" ? "to_hub" : "from_hub";
    return [opposite, this.#direction].flatMap((direction) => this.#legs(direction))
      .filter(({ line, stops }) => line.id === id || stops.includes(zone));
  }

  /** Stops run from the hub outward in either direction. */
  #legs(direction) {
    const outward = (line) => (direction === "from_hub" ? line.from_hub : [...line.to_hub].reverse());
    return this.#scene.lines.map((line) => ({ line, direction, stops: outward(line) })).filter((leg) => leg.stops.length);
  }

  #drawLines() {
    this.#drawing.clearLayers();
    const [all, selected] = [this.#legs(this.#direction), this.#selectedLegs()];
    const area = this.#areas.get(this.#selection.zone);
    for (const leg of all) this.#drawLeg(leg, selected.length ? "faded" : "");
    if (area) L.polygon(area.getLatLngs(), { className: "chosen", interactive: false }).addTo(this.#drawing);
    for (const leg of selected) this.#drawLeg(leg, leg.direction === this.#direction ? "selected" : "other");
    const hub = this.#scene.hub;
    this.#pin(this.#pixel(hub), h("span.hub", null, h("span", null, this.#zones.get(hub).stop.name)), { zone: hub });
    this.#label(selected.length ? selected.reverse() : all);
  }

  #drawLeg({ line, stops }, look) {
    const path = curve([this.#scene.hub, ...stops].map((id) => this.#position(id)));
    const scale = Math.min(1, Math.max(0.65, this.#map.getSize().x / 700));
    const weight = scale * (Math.min(5, 0.5 + 1.3 * Math.sqrt(line.frequency_per_hour)) + (look === "selected"));
    const classes = `${colourClass(line.id)} ${look}`;
    const style = (name, more) => ({ className: `${name} ${classes}`.trim(), bubblingMouseEvents: false, ...more });
    L.polyline(path, style("casing", { weight: weight + 2, interactive: false })).addTo(this.#drawing);
    this.#selects(L.polyline(path, style("route", { weight })), { line: line.id },
      () => h("span", null, badge(line.id), ` Every ${format.headway(line)}`)).addTo(this.#drawing);
    for (const id of stops) {
      const dot = L.circleMarker(this.#position(id), style("stop", { radius: weight / 2 + 2.2 * scale }));
      this.#selects(dot, { zone: id }, () => h("span", null, this.#zones.get(id).stop.name)).addTo(this.#drawing);
    }
  }

  /** Put each badge just past the end of its leg, or on the outermost stop that no other badge covers. */
  #label(legs) {
    const hub = this.#pixel(this.#scene.hub);
    const taken = [hub];
    const free = (at) => taken.every((other) => Math.abs(other.x - at.x) > 30 || Math.abs(other.y - at.y) > 19);
    for (const { line, stops } of legs) {
      const points = stops.map((id) => this.#pixel(id));
      const [before, end] = [hub, ...points].slice(-2);
      const heading = end.subtract(before).divideBy(end.distanceTo(before) || 1);
      const at = [...points, end.add(heading.scaleBy(L.point(21, 16)))].findLast(free);
      if (!at) continue;
      taken.push(at);
      this.#pin(at, badge(line.id), { line: line.id });
    }
  }

  #pin(pixel, html, selection) {
    const icon = L.divIcon({ html, className: "pin", iconSize: [0, 0] });
    L.marker(this.#map.layerPointToLatLng(pixel), { icon, keyboard: false })
      .on("click", () => this.select(selection)).addTo(this.#drawing);
  }

  #describe() {
    const zone = this.#zones.get(this.#selection.zone);
    const id = this.#selection.line;
    const line = this.#scene.lines.find((candidate) => candidate.id === id);
    const follow = (selection) => {
      this.select(selection);
      this.#details.focus({ preventScroll: true });
    };
    const subject = zone?.id ?? this.#selectedLegs().at(-1)?.stops.at(-1) ?? this.#scene.hub;
    this.#details.classList.toggle("right", this.#position(subject)[1] < this.#map.getCenter().lng);
    this.#details.hidden = !zone && id === undefined;
    fill(this.#details,
      h("button.close", { type: "button", "data-key": "close", "aria-label": "Close", onclick: () => this.#close() }, "×"),
      zone && zoneDetails(zone, this.#scene, follow),
      line && lineDetails(line, this.#zones, follow),
      !line && id !== undefined && [h("h3", null, badge(id)), h("p", null, "This line is not in the plan.")]);
  }
}
