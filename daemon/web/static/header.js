// The top of the operator's pages: links, the clock, warnings, and the controls in force.
"use strict";

const PAGES = [["Map", "./"], ["Buses", "buses"], ["Riders", "ride"], ["Board", "departures"]];

/** What a reader must know before trusting the plan, worst first. */
function warnings(now, plan, time) {
  return present([
    plan && isOverdue(plan, now)
      && { title: "Plan overdue", text: `This plan ran out at ${time.full(plan.valid_until)} and none has followed.` },
    status.problems.length > 0 && { title: "Not ready", text: status.problems.join("; ") },
    plan?.degraded && { title: "Degraded", text: plan.degraded_reason ?? "This is the best plan at hand." },
    plan?.freshness.silent && { title: "Feed silent", text: "Trips have stopped arriving, so demand is assumed." },
  ]);
}

function controlItems(shown) {
  const { controls, refused_controls: refused } = shown.data.plan;
  const item = (pill, words, id) => h("li", null, pill, h("span", null, words, " ", h("span.note", null, `Control ${id}`)));
  return [
    controls.filter(({ end }) => !end || seconds(end) > shown.hub.now).map((control) =>
      item(h("span.pill", null, seconds(control.start) <= shown.hub.now ? "In force" : "To come"), controlWords(control, shown), control.id)),
    refused.map(({ id, cause }) => item(h("span.pill.alarm", null, "Refused"), sentence(cause), id)),
  ];
}

/** `shown` is the hub on the page, if any: {hub, data, time, names}. */
function drawHeader(page, shown) {
  const current = status && wantedHub();
  const lost = lostAt && {
    title: "Not answering",
    text: `The daemon has not answered since ${new Date(lostAt).toLocaleTimeString()}. Retrying; this page is out of date.`,
  };
  const problems = lost ? [lost] : warnings(current?.now, shown?.data.plan, shown?.time);
  const state = problems[0]?.title ?? (shown ? "Planning" : "Waiting");
  document.title = present([problems[0]?.title, page !== "Map" && page, current?.name, "Hubline"]).join(" · ");
  document.body.classList.toggle("lost", Boolean(lost));
  byId("board").hidden = !shown;
  byId("waiting").hidden = Boolean(shown || lost);
  redraw(byId("warnings"), problems.map(({ title, text }) => h("p", null, h("strong", null, `${title}. `), sentence(text))));
  redraw(byId("controls"), shown && controlItems(shown));
  redraw(byId("hubs"), status?.hubs.map(({ id, name }) => h("a",
    { href: linkTo({ hub: id }), "data-key": id, "aria-current": id === current.id }, name)));
  redraw(byId("pages"), PAGES.map(([name, path]) => h("a",
    { href: path + (current ? linkTo({ hub: current.id }) : ""), "data-key": name, "aria-current": name === page }, name)));
  redraw(byId("state"),
    status?.simulated && h("span.pill.simulated", null, "Simulated data"),
    status?.shadow_only && h("span.pill", null, "Shadow only: not dispatched"),
    shown && h("span.clock", null, !status.wall_clock && !status.simulated && "Event time ", shown.time.full(shown.hub.now)),
    h(`span.pill.${problems.length ? "alarm" : "calm"}`, null, state));
}
