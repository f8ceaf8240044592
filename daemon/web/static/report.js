// Turns the data embedded in a report into maps and charts.
"use strict";

function reportMap(element, { hub, zones, demand, plans }) {
  const show = (lines) => map.show({ hub, demand, lines });
  const tools = plans.length > 1 && segmented("Plan", plans.map(([name, lines]) => [lines, name]), show);
  const map = new PlanMap(element, zones, { tools });
  show(plans[0]?.[1] ?? []);
}

for (const element of document.querySelectorAll("[data-widget]")) {
  const data = JSON.parse(element.firstElementChild.textContent);
  if (element.dataset.widget === "map") reportMap(element, data);
  else new TimeChart(element).show(data);
}
