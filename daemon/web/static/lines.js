// How a line looks: its colour, its numbered badge and its curve.
"use strict";

const LINE_COLOURS = 7;

/** A line keeps its colour for as long as it keeps its id. Colour is never the only cue: badges name it. */
function colourClass(id) {
  const number = /\d{1,9}$/.exec(id)?.[0] ?? [...id].reduce((sum, letter) => sum + letter.codePointAt(0), 0);
  return `c${number % LINE_COLOURS}`;
}

const badge = (id) => h(`span.badge.${colourClass(id)}`, { title: id }, id);

const lineButton = (id, key, onSelect) =>
  h("button.plain", {
    type: "button", "data-key": key, "aria-label": `Show line ${id}`,
    onclick: (event) => {
      event.stopPropagation();
      onSelect({ line: id });
    },
  }, badge(id));

/** A gentle curve through [lat, lon] points. Bends are limited by the shorter side, so it never loops. */
function curve(points, steps = 10) {
  const gap = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) || 1e-9;
  const handle = (before, here, after) => {
    const [back, ahead] = [gap(before, here), gap(here, after)];
    const reach = 0.18 * Math.min(back, ahead);
    return [0, 1].map((axis) => reach * ((here[axis] - before[axis]) / back + (after[axis] - here[axis]) / ahead));
  };
  const handles = points.map((point, i) => handle(points[i - 1] ?? point, point, points[i + 1] ?? point));
  const path = [points[0]];
  for (let i = 1; i < points.length; i++) {
    for (let step = 1; step <= steps; step++) {
      const [t, s] = [step / steps, 1 - step / steps];
      path.push([0, 1].map((axis) => {
        const [from, to] = [points[i - 1][axis], points[i][axis]];
        const [leave, arrive] = [from + handles[i - 1][axis], to - handles[i][axis]];
        return s ** 3 * from + 3 * s * t * (s * leave + t * arrive) + t ** 3 * to;
      }));
    }
  }
  return path;
}
