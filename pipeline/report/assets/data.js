// The data page: completeness by gauge and month, and each finding beside its neighbours' rain.
"use strict";

const COMPLETENESS = {
  levels: [0, 10, 50, 80, 95, 100],
  colours: ["#8c4404", "#e08214", "#fdd29a", "#d3e4ef", "#8fbad6"],
};

const cut = (name, longest) => (name.length > longest ? `${name.slice(0, longest - 1)}…` : name);

// The gauges' names stand beside the chart as links: Plotly takes seconds to lay out hundreds.
function drawCompleteness({ stations, months, percent }) {
  const [element, names] = [byId("completeness"), byId("completeness-rows")];
  element.style.height = `${names.offsetHeight}px`;
  fillLegend(byId("completeness-scale"), COMPLETENESS);
  const cells = {
    ...classedCells(percent, COMPLETENESS),
    ygap: 1,
    text: stations.map((name) => months.map((month) => `${plain(name)}<br>${month}`)),
    hovertemplate: "%{text}: %{customdata} %<extra></extra>",
  };
  const above = { side: "top", ticks: "outside", tickangle: 0, automargin: false };
  return draw(element, [cells], {
    margin: { l: 0, r: 12, t: parseFloat(getComputedStyle(names).paddingTop), b: 0 },
    xaxis: axis("", { ...monthTicks(months, element), ...above, ticklabelposition: "outside right" }),
    yaxis: axis("", { range: [stations.length - 0.5, -0.5], visible: false }),
  });
}

function monthTicks(months, element) {
  const byYear = months.length > 30;
  const marks = [...months.entries()].filter(([, month]) => !byYear || month.endsWith("-01"));
  const every = Math.ceil(marks.length / (element.clientWidth / 100));
  const kept = marks.filter((_, index) => index % every === 0);
  const ticktext = kept.map(([, month]) => (byYear ? month.slice(0, 4) : month));
  return { tickvals: kept.map(([index]) => index), ticktext, showgrid: false, zeroline: false };
}

// A panel for each gauge, all on one scale, so that rain and its absence compare at a glance.
function drawFinding({ span, edges, gauges, unit, time }) {
  const element = byId("finding-chart");
  const top = 1.05 * Math.max(1, ...gauges.flatMap((gauge) => gauge.depth_mm));
  const suffix = (index) => (index ? index + 1 : "");
  const layout = { shapes: [], annotations: [], margin: { l: 55, r: 15, t: 10, b: 10 } };
  const traces = gauges.map(({ name, summary, depth_mm }, index) => {
    const y = `y${suffix(index)}`;
    const domain = [1 - (index + 1) / gauges.length, 1 - (index + 0.32) / gauges.length];
    const gaps = [...depth_mm.keys()].filter((step) => depth_mm[step] === null);
    layout[`yaxis${suffix(index)}`] = axis("", { domain, range: [0, top], nticks: 3, ticklabelstandoff: 4 });
    layout.shapes.push(...runsOf(gaps).map(([a, b]) => band(edges[a], edges[b + 1], `${y} domain`, "#c9ced2")));
    const place = { xref: "paper", yref: `${y} domain`, x: 0, y: 1, xanchor: "left", yanchor: "bottom" };
    const label = cut(name, element.clientWidth < 600 ? 15 : 60) + summary;
    layout.annotations.push({ text: plain(label), showarrow: false, ...place });
    const color = index ? "#14618c" : "#a35a00";
    const line = { shape: "hv", color, width: 1.2 };
    const corners = depth_mm.flatMap((depth) => [depth ?? 0, depth ?? 0]);
    const x = depth_mm.flatMap((_, step) => [edges[step], edges[step + 1]]);
    const text = depth_mm.flatMap((depth) => Array(2).fill(depth === null ? tamia.words.missing : `${depth} mm`));
    const filled = { fill: "tozeroy", fillcolor: color, hoverinfo: "x+text" };
    return { type: "scatter", mode: "lines", x, y: corners, yaxis: y, line, text, ...filled };
  });
  layout.shapes.unshift({ ...band(...span, "paper", AMBER), line: { width: 2, color: AMBER } });
  const side = { xref: "paper", yref: "paper", x: 0, y: 0.5, xshift: -52, textangle: -90 };
  layout.annotations.push({ text: unit, showarrow: false, ...side });
  layout.xaxis = timeAxis(time, {
    anchor: `y${suffix(gauges.length - 1)}`,
    range: [edges[0], edges.at(-1)],
    nticks: Math.floor(element.clientWidth / 90),
  });
  layout.height = 110 + 85 * gauges.length;
  element.style.height = `${layout.height}px`;
  return draw(element, traces, layout);
}

// [1, 2, 3, 7] gives [[1, 3], [7, 7]].
function runsOf(steps) {
  const runs = [];
  for (const step of steps) {
    if (runs.at(-1)?.[1] === step - 1) runs.at(-1)[1] = step;
    else runs.push([step, step]);
  }
  return runs;
}

function offerFindings(findings) {
  const list = byId("finding");
  const show = (index) => {
    list.selectedIndex = index;
    byId("finding-detail").textContent = findings[index].detail;
    return drawFinding(findings[index]);
  };
  const go = stepper(show, () => list.selectedIndex, findings.length);
  const linked = () => findings.findIndex(({ number }) => location.hash === `#finding-${number}`);
  const follow = () => {
    if (linked() < 0) return;
    go(linked());
    byId("findings").scrollIntoView();
  };
  list.addEventListener("change", () => go(list.selectedIndex));
  addEventListener("hashchange", follow);
  return go(0).then(follow);
}

drawCompleteness(tamia.completeness)
  .then(() => tamia.findings.length && offerFindings(tamia.findings))
  .then(markDrawn);
