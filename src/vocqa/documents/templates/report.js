"use strict";
(async () => {
  const data = JSON.parse(document.getElementById("data").textContent);
  const { names, words, hours } = data;
  const HOUR = 3600e3, PAGE = 20, MAP_COLUMNS = 800, MOST_POINTS = 1500;
  const style = getComputedStyle(document.body);
  const colours = ["valid", "suspect", "invalid", "missing"].map((name) => style.getPropertyValue(`--${name}`).trim());
  const BLUE = style.getPropertyValue("--blue").trim(), OTHERS = ["#6b8f71", "#8d6cab", "#8a8f96"];
  const SYMBOLS = ["circle", "diamond", "x"];
  const config = { displayModeBar: false, responsive: true, showTips: false };

  async function unpack(text, Type) {
    if (!text) return new Type(0);
    const binary = atob(text), bytes = new Uint8Array(binary.length);
    for (let at = 0; at < binary.length; at++) bytes[at] = binary.charCodeAt(at);
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    return new Type(await new Response(stream).arrayBuffer());
  }
  const [values, status, expected] = await Promise.all([
    unpack(data.values, Float32Array), unpack(data.status, Uint8Array), unpack(data.expected, Int16Array),
  ]);

  // The station's clock is carried as UTC, so that the reader's time zone cannot shift it.
  const clock = (hour) => new Date(data.first + hour * HOUR).toISOString().slice(0, 16).replace("T", " ");
  const range = (first, stop, step = 1) => Array.from({ length: Math.ceil((stop - first) / step) }, (_, at) => first + at * step);
  const value = (column, hour) => values[column * hours + hour];
  const statusOf = (column, hour) => status[column * hours + hour];
  const axis = (more) => ({ gridcolor: "#edf0f3", zeroline: false, automargin: true, hoverformat: ".4~g", ...more });
  const timeAxis = (more) => axis({
    type: "date", hoverformat: "%Y-%m-%d %H:%M",
    tickformatstops: [{ dtickrange: [null, 23 * HOUR], value: "%m-%d %H:%M" }, { dtickrange: [23 * HOUR, null], value: "%Y-%m-%d" }],
    ...more,
  });
  const layout = (more) => ({ font: { family: style.fontFamily, size: 11 }, margin: { l: 40, r: 8, t: 24, b: 24 }, ...more });

  function element(parent, tag, text = "", className = "") {
    return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
  }

  const waiting = new Map();
  function draw(node) {
    const drawing = waiting.get(node);
    waiting.delete(node);
    observer.unobserve(node);
    drawing?.(node);
  }
  const observer = new IntersectionObserver(
    (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target)),
    { rootMargin: "300px" },
  );
  function whenSeen(node, drawing) {
    waiting.set(node, drawing);
    observer.observe(node);
  }
  addEventListener("beforeprint", () => [...waiting.keys()].forEach(draw));

  function plotEvent(node, event) {
    const margin = Math.min(Math.max(24, event.stop - event.first), 240);
    const shown = range(Math.max(event.first - margin, 0), Math.min(event.stop + margin, hours));
    const line = (column, color, more) => ({
      x: shown.map(clock), y: shown.map((hour) => value(column, hour)), name: names[column],
      mode: shown.length > 200 ? "lines" : "lines+markers", marker: { size: 3 }, line: { color, width: 1.4 }, ...more,
    });
    const traces = [line(event.lead, BLUE)];
    const place = data.leads.indexOf(event.lead);
    if (place >= 0) {
      const y = shown.map((hour) => expected[place * hours + hour]).map((code) => (code === -32768 ? null : 10 ** (code / 1000)));
      traces.push({ x: shown.map(clock), y, name: words.expected, mode: "lines", line: { color: "#5c6875", width: 1, dash: "dot" } });
    }
    for (const each of [1, 2]) {
      const flagged = shown.filter((hour) => statusOf(event.lead, hour) === each);
      if (flagged.length) traces.push({
        x: flagged.map(clock), y: flagged.map((hour) => value(event.lead, hour)), name: words.status[each], hoverinfo: "name",
        mode: "markers", marker: { color: colours[each], symbol: SYMBOLS[each], size: flagged.length > 60 ? 4 : 7 },
      });
    }
    event.others.forEach((column, at) => traces.push(line(column, OTHERS[at], { yaxis: "y2", mode: "lines" })));
    const split = event.others.length ? 0.36 : 0;
    Plotly.newPlot(node, traces, layout({
      hovermode: "x unified", legend: { orientation: "h", y: 1, yanchor: "bottom" },
      xaxis: timeAxis({ anchor: split ? "y2" : "y", nticks: 5 }),
      yaxis: axis({ domain: [split, 1], rangemode: "tozero" }),
      yaxis2: axis({ domain: [0, 0.29], rangemode: "tozero", visible: split > 0 }),
      shapes: [{
        type: "rect", yref: "paper", x0: clock(event.first - 0.5), x1: clock(event.stop - 0.5), y0: 0, y1: 1,
        fillcolor: event.status ? colours[event.status] : "#2c7a4b", opacity: 0.13, line: { width: 0 }, layer: "below",
      }],
    }), config);
  }

  const list = document.getElementById("list"), more = document.getElementById("more");
  const buttons = [...document.querySelectorAll("[data-group]")], select = document.querySelector("select");
  let queue = [];
  data.events.forEach((event, at) => (event.number = at + 1));
  function showMore() {
    for (const event of queue.splice(0, PAGE)) {
      const item = element(list, "li"), text = element(item, "div");
      element(text, "h3", `#${event.number} ${event.kind}`);
      const span = element(text, "p", "", "clause");
      element(span, "span", words.status[event.status], `status${event.status}`);
      span.append(`${clock(event.first - 1)} – ${clock(event.stop - 1)} · ${words.score} ${event.score}`);
      element(element(text, "p"), "b", event.compounds);
      element(text, "p", event.text);
      element(text, "p", event.clause, "clause");
      const chosen = select.value === "" ? event : { ...event, lead: Number(select.value) };
      const others = [event.lead, ...event.others].filter((column) => column !== chosen.lead).slice(0, 3);
      whenSeen(element(item, "div", "", "plot"), (node) => plotEvent(node, { ...chosen, others }));
    }
    more.hidden = !queue.length;
    more.textContent = `${words.more} (${queue.length})`;
  }
  function showGroup(group) {
    buttons.forEach((button) => button.setAttribute("aria-pressed", button.dataset.group === group));
    list.querySelectorAll(".plot").forEach((node) => (waiting.delete(node), observer.unobserve(node), Plotly.purge(node)));
    list.replaceChildren();
    queue = data.events.filter((event) => event.group === group && (!select.value || event.columns.includes(Number(select.value))));
    if (!queue.length) element(list, "li", words.none, "muted");
    showMore();
  }
  buttons.forEach((button) => (button.onclick = () => showGroup(button.dataset.group)));
  select.onchange = () => showGroup(document.querySelector("[aria-pressed=true]").dataset.group);
  more.onclick = showMore;
  showGroup("review");

  // A year has more hours than a screen has pixels, so each column shows the gravest status among its hours.
  function statusMap(first, stop) {
    const step = Math.ceil((stop - first) / MAP_COLUMNS), starts = range(first, stop, step), gravity = [0, 3, 2, 1];
    const z = names.map((_, column) => starts.map((start) => {
      let worst = 0;
      for (let hour = start; hour < Math.min(start + step, stop); hour++) {
        if (gravity[statusOf(column, hour)] > gravity[worst]) worst = statusOf(column, hour);
      }
      return worst;
    }));
    return [{
      type: "heatmap", x0: clock(first + (step - 1) / 2), dx: step * HOUR, y: names, z, zmin: -0.5, zmax: 3.5, showscale: false,
      colorscale: colours.flatMap((colour, at) => [[at / 4, colour], [(at + 1) / 4, colour]]),
      text: z.map((row) => row.map((each) => words.status[each])), hovertemplate: "%{y}<br>%{x}<br>%{text}<extra></extra>",
    }];
  }
  const map = document.getElementById("status-map");
  map.style.height = `${names.length * (names.length > 20 ? 13 : 24) + 70}px`;
  whenSeen(map, (node) => {
    const frame = layout({ xaxis: timeAxis({ side: "top" }), yaxis: axis({ autorange: "reversed", dtick: 1, fixedrange: true, tickfont: { size: 10 } }) });
    Plotly.newPlot(node, statusMap(0, hours), frame, { ...config, doubleClick: "autosize" });
    node.on("plotly_relayout", (change) => {
      const hourOf = (edge) => (Date.parse(`${`${edge} 00:00`.slice(0, 16).replace(" ", "T")}Z`) - data.first) / HOUR;
      const zoomed = "xaxis.range[0]" in change;
      if (!zoomed && !change["xaxis.autorange"]) return;
      const first = zoomed ? Math.max(Math.floor(hourOf(change["xaxis.range[0]"])), 0) : 0;
      const stop = zoomed ? Math.min(Math.ceil(hourOf(change["xaxis.range[1]"])) + 1, hours) : hours;
      if (stop > first) Plotly.react(node, statusMap(first, stop), node.layout);
    });
  });

  for (const pair of data.isomers) {
    whenSeen(element(document.getElementById("scatters"), "div", "", "plot"), (node) => {
      const sum = (columns, hour) => columns.reduce((total, column) => total + value(column, hour), 0);
      const worst = (hour) => Math.max(...[...pair.x, ...pair.y].map((column) => statusOf(column, hour)));
      const traces = [0, 1].map((each) => {
        // Hours that fall on the same spot are drawn once, which keeps every outlier and few points.
        const spots = new Map(), all = range(0, hours).filter((hour) => worst(hour) === each);
        const spot = (hour) => [pair.x, pair.y].map((columns) => Math.round(25 * Math.log(sum(columns, hour)))).join();
        all.forEach((hour) => spots.set(all.length > MOST_POINTS ? spot(hour) : hour, hour));
        const kept = [...spots.values()];
        return {
          x: kept.map((hour) => sum(pair.x, hour)), y: kept.map((hour) => sum(pair.y, hour)), text: kept.map(clock),
          name: words.status[each], mode: "markers",
          marker: { color: each ? colours[1] : BLUE, symbol: SYMBOLS[each], size: each ? 5 : 3.5, opacity: each ? 0.9 : 0.45 },
        };
      });
      const logAxis = (text) => axis({ type: "log", dtick: 1, title: { text, standoff: 4 } });
      Plotly.newPlot(node, traces, layout({
        title: { text: pair.title, font: { size: 12 } }, showlegend: true, legend: { x: 0.02, y: 0.98, bgcolor: "#fff0" },
        xaxis: logAxis(pair.names[1]), yaxis: logAxis(pair.names[0]),
      }), config);
    });
  }
})();
