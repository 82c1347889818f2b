import { $, api, element, say, words } from "./forms.js";
import { COLOURS, STATUS, axis, draw, timeAxis } from "./plots.js";

function pointLinks() {
  const protocol = $("#upload").elements.protocol.value;
  $("#template").href = `${document.body.dataset.api}/templates/${protocol}`;
  $("#enter").href = `quality/enter?protocol=${protocol}`;
}

async function chart() {
  const query = new URLSearchParams(new FormData($("#charted"))), points = [];
  query.set("compound", $("#compound")?.value ?? "");
  for (let count = 1; points.length < count; ) {
    const page = await api("GET", `/control-points?${query}&limit=1000&offset=${points.length}`);
    points.push(...page.items);
    count = page.count;
  }
  const plots = [...new Set(points.map((each) => each.cause))].map((cause) => [points.filter((each) => each.cause === cause), element("div", { className: "plot" })]);
  $("#charts").replaceChildren(...plots.map(([[{ title, name, unit }], node]) => element("figure", {}, element("figcaption", {}, `${title} ${name} (${unit})`), node)));
  for (const [own, node] of plots) {
    const trace = (some, value, name, more) => ({ x: some.map((each) => each.time), y: some.map(value), name, ...more });
    const limit = (sign) => trace(own, (each) => each.limit && sign * each.limit, words.limit, {
      mode: own.length > 1 ? "lines" : "markers", showlegend: sign > 0, marker: { symbol: "line-ew-open", size: 30, color: "#ab2a21" }, line: { color: "#ab2a21", width: 1, dash: "dash", shape: "hv" },
    });
    draw(node, [
      trace(own, (each) => each.observed, own[0].title, { mode: "lines+markers", line: { color: COLOURS[0], width: 1 } }),
      trace(own.filter((each) => each.failed), (each) => each.observed, words.failed, { mode: "markers", marker: { ...STATUS.invalid, size: 10 } }),
      ...(["failed-check", "failed-flow"].includes(own[0].cause) ? [1, -1] : [1]).map(limit),
    ], { xaxis: timeAxis(), yaxis: axis(), hovermode: "x unified" });
  }
}

if ($("#upload")) pointLinks(), ($("#upload").onchange = pointLinks);
if ($("#charts")) {
  const redraw = () => chart().catch((problem) => say(problem.message));
  $("#compound")?.addEventListener("change", redraw);
  redraw();
}
