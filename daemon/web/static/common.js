// Building elements and formatting values. Text only ever enters the page as text nodes.
"use strict";

const DIRECTIONS = [["from_hub", "From hub"], ["to_hub", "To hub"]];
const LATE_MINUTES = 5;

/** An element. `tag` may carry classes ("td.num"); `on...` attributes are listeners; false children vanish. */
function h(tag, attributes, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  element.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes ?? {})) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else element.setAttribute(key, value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** Replace an element's content, keeping the keyboard on the control with the same `data-key`. */
function fill(element, ...children) {
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  element.replaceChildren(...present(children));
  if (key) element.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

/** Buttons of which one is pressed. `options` are [value, label] pairs; the first starts pressed. */
function segmented(label, options, onChoose) {
  const buttons = options.map(([value, text], i) =>
    h("button", { type: "button", "aria-pressed": i === 0, onclick: () => choose(value, i) }, text));
  function choose(value, chosen) {
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", i === chosen));
    onChoose(value);
  }
  return h("div.segmented", { role: "group", "aria-label": label }, buttons);
}

const cssValue = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();

const format = {
  number: (value, digits = 0) => value.toLocaleString("en-US", { maximumFractionDigits: digits }),
  money(value, currency) {
    const [sign, size] = [value <= -0.5 ? "−" : "", format.number(Math.abs(value))];
    return currency === "USD" ? `${sign}$${size}` : `${currency} ${sign}${size}`;
  },
  percent: (share, digits = 0) => `${(100 * share).toFixed(digits)}%`,
  count: (n, one, many = `${one}s`) => `${format.number(n)} ${n === 1 ? one : many}`,
  riders: (rate) => (rate > 0 && rate < 0.1 ? "under 0.1" : format.number(rate, rate < 10 ? 1 : 0)),
  headway(line) {
    const minutes = 60 / line.frequency_per_hour;
    return Number.isFinite(minutes) ? `${format.number(minutes, minutes < 10 ? 1 : 0)} min` : "–";
  },
  duration(seconds) {
    const [size, unit] = [[172800, "days"], [7200, "h"], [90, "min"]].find(([from]) => seconds >= from) ?? [];
    const perUnit = { days: 86400, h: 3600, min: 60 };
    return size ? `${Math.round(seconds / perUnit[unit])} ${unit}` : `${Math.max(0, Math.round(seconds))} s`;
  },
};

const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

const byNumber = (a, b) => a.localeCompare(b, "en", { numeric: true });

const minutesLate = ({ listed, expected }) => Math.floor(expected / 60) - Math.floor(listed / 60);

const seconds = (time) => (typeof time === "number" ? time : Date.parse(time) / 1000);

/** Formatters for the hub's own time zone, wherever the reader is. They take seconds or RFC 3339. */
function hubTime(timeZone) {
  const using = (options) => {
    const formatter = new Intl.DateTimeFormat("en-GB", { timeZone, ...options });
    return (time) => formatter.format(seconds(time) * 1000);
  };
  const [clock, day] = [{ hour: "2-digit", minute: "2-digit" }, { day: "numeric", month: "short" }];
  return { clock: using(clock), day: using(day), full: using({ weekday: "short", ...day, ...clock }) };
}
