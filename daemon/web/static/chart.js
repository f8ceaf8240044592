// Series over time. The first is solid and the rest are dashed, so colour is not needed to tell them apart.
"use strict";

const DASHES = [[7, 4], [2, 3], [10, 3, 2, 3]];

class TimeChart {
  #element; #plot; #layout;

  constructor(element) {
    this.#element = element;
    element.classList.add("chart");
    new ResizeObserver(() => this.#plot?.setSize(this.#size())).observe(element);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#plot?.redraw());
  }

  /** `series` are [name, values] pairs. Series that the reader has switched off stay off. */
  show({ times, series, timezone, unit }) {
    const data = [times, ...series.map(([, values]) => values)];
    const names = series.map(([name]) => name);
    const layout = JSON.stringify([names, timezone, unit]);
    if (layout === this.#layout) return this.#plot.setData(data);
    this.#layout = layout;
    this.#plot?.destroy();
    fill(this.#element, h("p.note", null, unit));
    this.#plot = new uPlot(this.#options(names, timezone), data, this.#element);
    this.#plot.over.setAttribute("role", "img");
    this.#plot.over.setAttribute("aria-label", `${names.join(" and ")} over time, in ${unit}`);
  }

  #size() {
    const height = parseInt(getComputedStyle(this.#element).getPropertyValue("--chart-height"));
    return { width: this.#element.clientWidth, height };
  }

  #options(names, timezone) {
    const time = hubTime(timezone);
    const rule = { stroke: () => cssValue("--rule"), width: 1 };
    const axis = { stroke: () => cssValue("--muted"), font: `11px ${cssValue("--font")}`, ticks: { show: false } };
    const tick = (at) => (time.clock(at) === "00:00" ? time.day(at) : time.clock(at));
    const number = (value) => format.number(value, Math.abs(value) < 100 ? 2 : 0);
    const widest = (_, labels) => 12 + 7 * Math.max(3, ...(labels ?? []).map((label) => label.length));
    const band = (above, below) => ({ series: [above, below], fill: () => `${cssValue(`--series-${above - 1}`)}30` });
    return {
      ...this.#size(),
      padding: [8, 16, 0, 0],
      tzDate: (at) => uPlot.tzDate(new Date(at * 1000), timezone),
      cursor: { y: false },
      scales: {
        x: { range: (_, from, to) => (from < to ? [from, to] : [from - 1800, to + 1800]) },
      },
      axes: [
        { ...axis, grid: { show: false }, size: 26, space: 64, values: (_, ticks) => ticks.map(tick) },
        { ...axis, grid: rule, size: widest, values: (_, ticks) => ticks.map(number) },
      ],
      series: [
        { label: "Time", value: (_, at) => (at === null ? "" : time.full(at)) },
        ...names.map((label, i) => ({
          label,
          width: i ? 1.5 : 2,
          dash: i ? DASHES[(i - 1) % DASHES.length].map((length) => length * devicePixelRatio) : [],
          stroke: () => cssValue(`--series-${i ? 1 + ((i - 1) % DASHES.length) : 0}`),
          points: { size: 4, space: 24 },
          value: (_, value) => (value === null ? "" : number(value)),
        })),
      ],
      bands: names.length === 2 ? [band(1, 2), band(2, 1)] : [],
      legend: { markers: { dash: (_, i) => (i === 1 ? "solid" : ["dashed", "dotted", "double"][(i - 2) % 3]) } },
    };
  }
}
