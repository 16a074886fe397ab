// What all charts share. A page's data arrives in script files, as `tamia.<name> = {...}`,
// because a page that is opened from disk may not fetch.
"use strict";

const tamia = {};
const INK = "#1d2a33";
const RULE = "#dce2e6";
const AMBER = "#ffe9bf";

// Plotly reads tags and entities in every label, and a user's names must stay text.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

const byId = (id) => document.getElementById(id);

const axis = (title, more) => ({
  title: { text: title, standoff: 8 },
  fixedrange: true,
  automargin: true,
  gridcolor: RULE,
  zerolinecolor: "#8897a1",
  ...more,
});

// Dates as numbers read the same in every language.
const timeAxis = (title, more) =>
  axis(title, {
    type: "date",
    showgrid: false,
    ticks: "outside",
    tickangle: 0,
    hoverformat: "%Y-%m-%d %H:%M",
    tickformatstops: [
      { dtickrange: [null, 86399999], value: "%H:%M\n%Y-%m-%d" },
      { dtickrange: [86400000, 86400000 * 27], value: "%Y-%m-%d" },
      { dtickrange: [86400000 * 27, "M11"], value: "%Y-%m" },
      { dtickrange: ["M11", null], value: "%Y" },
    ],
    ...more,
  });

function draw(element, traces, layout) {
  const shared = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
    margin: { l: 10, r: 10, t: 10, b: 10 },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    hoverlabel: { bgcolor: "#fff", font: { color: INK } },
    showlegend: false,
    dragmode: false,
  };
  const config = { displayModeBar: false, responsive: true };
  return Plotly.react(element, traces, { ...shared, ...layout }, config);
}

const mapCells = (rows, change) => rows.map((row, y) => row.map((value, x) => change(value, y, x)));

function classOf(value, { levels, colours }) {
  if (value === null) return null;
  let index = 0;
  while (index < colours.length - 1 && value >= levels[index + 1]) index += 1;
  return index;
}

function fillLegend(element, { levels, colours }) {
  const bar = Object.assign(document.createElement("div"), { className: "classes" });
  levels.forEach((level, index) => {
    const part = bar.appendChild(document.createElement("i"));
    part.style.background = colours[index] ?? "";
    part.appendChild(document.createElement("span")).textContent = level;
  });
  element.append(bar);
}

// A heat map in a scale's classes of colour. Its `customdata` holds the values.
function classedCells(rows, scale) {
  const count = scale.colours.length;
  return {
    type: "heatmap",
    z: mapCells(rows, (value) => classOf(value, scale)),
    zmin: -0.5,
    zmax: count - 0.5,
    colorscale: scale.colours.flatMap((colour, i) => [[i / count, colour], [(i + 1) / count, colour]]),
    showscale: false,
    customdata: rows,
    hoverongaps: false,
  };
}

const band = (x0, x1, yref, fillcolor) => ({
  type: "rect",
  x0,
  x1,
  yref,
  y0: 0,
  y1: 1,
  fillcolor,
  line: { width: 0 },
  layer: "below",
});

// Ties a slider or a list to the buttons that step through it.
function stepper(show, position, count) {
  const [earlier, later] = [byId("earlier"), byId("later")];
  const go = (index) => {
    [earlier.disabled, later.disabled] = [index <= 0, index >= count - 1];
    return show(index);
  };
  earlier.addEventListener("click", () => go(position() - 1));
  later.addEventListener("click", () => go(position() + 1));
  return go;
}

function markDrawn() {
  document.body.dataset.drawnMs = Math.round(performance.now());
}
