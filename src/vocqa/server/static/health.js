import { $, api, say, words } from "./forms.js";
import { COLOURS, axis, draw, timeAxis } from "./plots.js";

const LIMIT = { color: "#ab2a21", width: 1, dash: "dash" };
const across = (y, line) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line });
let course, column = words.first, component;

function show() {
  const trace = (y, name, at) => ({ x: course.time, y, name, mode: y.length > 3 ? "lines" : "markers", line: { color: COLOURS[at], width: 1.4 } });
  const part = course.components[component?.id] ? [trace(course.components[component.id], component.name, 2)] : [];
  const grades = [across(80, { ...LIMIT, color: "#d99400" }), across(60, LIMIT)];
  draw($("#index"), [trace(course.index, words.system, 0), ...part], { xaxis: timeAxis(), yaxis: axis({ range: [-2, 102] }), shapes: grades, hovermode: "x unified", showlegend: true });
  const own = course.parameters.find((each) => each.column === column) ?? course.parameters[0];
  if (!own) return;
  $("#chosen").textContent = own.unit ? `${own.name} (${own.unit})` : own.name;
  const last = own.value.findLastIndex((each) => each != null), forecast = words.forecasts.find((each) => each.column === own.column);
  const towards = (time, more) => ({ x: [course.time[last], time], y: [own.value[last], forecast.limit], mode: "lines", name: words.forecast, hoverinfo: "x", ...more });
  // A date far ahead would squeeze the history into a corner.
  const isNear = forecast && last >= 0 && Date.parse(forecast.time) - Date.parse(course.time[last]) < 4 * 864e5 * $("#days").value;
  const ahead = isNear ? [
    towards(forecast.earliest, { line: { width: 0 }, showlegend: false }),
    towards(forecast.latest ?? forecast.time, { line: { width: 0 }, fill: "tonexty", fillcolor: "#1f5f9e22", showlegend: false }),
    towards(forecast.time, { line: { color: COLOURS[0], width: 1, dash: "dot" } }),
  ] : [];
  const shapes = own.limits.filter((each) => each != null).map((each) => across(each, LIMIT));
  draw($("#parameter"), [{ ...trace(own.value, "", 0), showlegend: false }, ...ahead], { xaxis: timeAxis(), yaxis: axis(), shapes, hovermode: "x" });
}

async function load() {
  course = await api("GET", `/health/history?days=${$("#days").value}`);
  show();
}

if ($("#index")) {
  const reload = () => load().catch((problem) => say(problem.message));
  $("#days").onchange = reload;
  setInterval(() => document.hidden || reload(), 60_000);
  reload();
  document.addEventListener("click", ({ target }) => {
    if (target.dataset.column) column = target.dataset.column;
    else if (target.dataset.component) component = { id: target.dataset.component, name: target.textContent };
    else return;
    show();
    $("#index").scrollIntoView({ block: "nearest" });
  });
}
