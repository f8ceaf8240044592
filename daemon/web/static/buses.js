// Buses on the live map. Between plans each moves along its path, on a clock that keeps pace with the daemon's.
"use strict";

const FRAME_MS = 80;

/** The [lat, lon] at `time` on a path of [zone, time] pairs. */
function alongPath(path, time, position) {
  const next = path.findIndex(([, at]) => at > time);
  if (next <= 0) return position(path.at(next)[0]);
  const [[from, left], [to, arrives]] = path.slice(next - 1, next + 1);
  const share = (time - left) / (arrives - left);
  return position(from).map((degrees, axis) => degrees + share * (position(to)[axis] - degrees));
}

class BusLayer {
  #layer; #position; #onSelect; #timer; #clock;
  #buses = new Map();

  constructor(layer, position, onSelect) {
    [this.#layer, this.#position, this.#onSelect] = [layer, position, onSelect];
    const still = matchMedia("(prefers-reduced-motion: reduce)");
    this.#timer = setInterval(() => document.hidden || still.matches || this.#move(), FRAME_MS);
  }

  /** The daemon says that it is `now`. Buses run on from there at the pace it has kept, but only to `until`. */
  tick(now, until) {
    const [before, heard] = [this.#clock, performance.now()];
    if (now === before?.now) return;
    this.#clock = { now, until, heard, pace: before ? Math.max(0, now - before.now) / (heard - before.heard) : 0 };
    this.#move();
  }

  show(buses) {
    this.#layer.clearLayers();
    this.#buses.clear();
    for (const bus of buses.filter(({ state, path }) => state === "on_road" && path.length)) {
      const late = bus.late_minutes > LATE_MINUTES;
      const html = h(`span.bus.${colourClass(bus.line ?? "")}${late ? ".late" : ""}`, { "data-bus": bus.bus });
      const news = !bus.reported ? "no report; placed by its orders" : late ? `${format.number(bus.late_minutes)} min late` : "on time";
      const marker = L.marker([0, 0], { icon: L.divIcon({ html, className: "pin", iconSize: [0, 0] }), keyboard: false, zIndexOffset: -1000 })
        .bindTooltip(() => h("span", null, bus.line && badge(bus.line), ` ${bus.bus} · ${news}`), { direction: "top", offset: [0, -8] })
        .on("click", () => bus.line && this.#onSelect({ line: bus.line }));
      this.#buses.set(marker.addTo(this.#layer), bus.path);
    }
    this.#move();
  }

  remove() {
    clearInterval(this.#timer);
  }

  #move() {
    if (!this.#clock) return;
    const { now, until, heard, pace } = this.#clock;
    const time = Math.min(until, now + pace * (performance.now() - heard));
    for (const [marker, path] of this.#buses) marker.setLatLng(alongPath(path, time, this.#position));
  }
}
