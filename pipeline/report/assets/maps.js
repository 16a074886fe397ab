// Maps on the verification grid. Positions are km east and north in the study's projection.
"use strict";

// The reverse of `pack` in arrays.py: one array of rows for each period.
async function unpack({ shape: [count, height, width], per_mm, data }) {
  const bytes = Uint8Array.from(atob(data), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const codes = new Uint16Array(await new Response(stream).arrayBuffer());
  const row = (start) =>
    Array.from(codes.subarray(start, start + width), (code) => (code ? (code - 1) / per_mm : null));
  const rows = (index) => Array.from({ length: height }, (_, y) => row((index * height + y) * width));
  return Array.from({ length: count }, (_, index) => () => rows(index));
}

// A scale's colours lie between its levels.
const innerLevels = (scale) => scale.levels.slice(1, -1);

const colourOf = (value, scale) =>
  value === null ? tamia.backdrop.missing_colour : scale.colours[classOf(value, scale)];

function fieldTrace(rows, scale) {
  const hovertemplate = "%{customdata:.1f} mm<extra></extra>";
  return { ...classedCells(rows, scale), ...tamia.backdrop.grid, hovertemplate };
}

// A few labelled lines say more than one for every class, so the highest levels are drawn.
function contourTraces(rows, scale) {
  const highest = Math.max(...rows.map((row) => Math.max(...row)));
  const reached = innerLevels(scale).filter((level) => level < highest);
  const levels = reached.filter((_, i) => reached.length <= 4 || (reached.length - i) % 2).slice(-4);
  return levels.map((level) => ({
    type: "contour",
    ...tamia.backdrop.grid,
    z: rows,
    autocontour: false,
    contours: { start: level, end: level, size: 1, coloring: "none", showlabels: true },
    line: { color: "#14618c", width: 1.2 },
    showscale: false,
    hoverinfo: "skip",
  }));
}

// With a scale the gauges show their values; without, only their places.
function gaugeTrace({ values = [], modelled = [], scale } = {}) {
  const { x, y, names } = tamia.backdrop.gauges;
  const { words } = tamia;
  const reading = (label, value) =>
    value === undefined ? [] : `${label}: ${value === null ? words.missing : `${value.toFixed(1)} mm`}`;
  const hovertext = names.map((name, i) =>
    [plain(name)].concat(reading(words.gauge, values[i]), reading(words.model, modelled[i])).join("<br>"),
  );
  const size = names.length > 60 ? 7 : 11;
  const symbol = names.map((_, i) => (values[i] === null ? "x" : "circle"));
  const marker = scale
    ? { size, symbol, color: values.map((value) => colourOf(value, scale)), line: { color: INK, width: 0.8 } }
    : { size: size / 2, symbol, color: INK, line: { color: "#fff", width: 0.8 } };
  return { type: "scatter", mode: "markers", x, y, marker, hovertext, hoverinfo: "text" };
}

const lineTrace = ({ x, y, colour, width }) => ({
  type: "scatter",
  mode: "lines",
  x,
  y,
  line: { color: colour, width },
  hoverinfo: "skip",
});

function mapAxis({ range, values, labels }, every, more) {
  const kept = (_, i) => values.length < 3 || i % every === 0;
  return axis("", {
    range,
    tickvals: values.filter(kept),
    ticktext: labels.filter(kept),
    ticks: "outside",
    ticklen: 3,
    tickfont: { size: 10 },
    automargin: false,
    showgrid: false,
    zeroline: false,
    showline: true,
    mirror: true,
    linecolor: "#8897a1",
    constrain: "domain",
    ...more,
  });
}

function scaleBar() {
  const { east, north, scale_km } = tamia.backdrop;
  const [x, y] = [east, north].map(({ range: [low, high] }) => low + 0.05 * (high - low));
  const line = { color: INK, width: 3 };
  const label = { text: `${scale_km} km`, font: { size: 10 }, bgcolor: "rgba(255,255,255,0.7)" };
  return {
    shapes: [{ type: "line", x0: x, x1: x + scale_km, y0: y, y1: y, line }],
    annotations: [{ x, y, xanchor: "left", yanchor: "bottom", yshift: 2, showarrow: false, ...label }],
  };
}

function drawMap(element, under, gauges) {
  if (!element) return; // a case with no gauge field has fewer maps
  const { east, north, lines, missing_colour } = tamia.backdrop;
  const every = element.clientWidth < 260 ? 2 : 1;
  return draw(element, [...under, ...lines.map(lineTrace), gauges], {
    margin: { l: 20, r: 4, t: 4, b: 20 },
    plot_bgcolor: missing_colour,
    xaxis: mapAxis(east, every, { tickangle: 0, constraintoward: "left" }),
    yaxis: mapAxis(north, every, { tickangle: -90, scaleanchor: "x", constraintoward: "top" }),
    ...scaleBar(),
  });
}

// Tall maps stand four in a row, wide ones two by two.
function shapeMaps() {
  const [width, height] = [tamia.backdrop.east, tamia.backdrop.north].map(({ range }) => range[1] - range[0]);
  document.querySelector(".maps").classList.toggle("tall", height > 0.95 * width);
  for (const map of document.querySelectorAll(".map")) map.style.aspectRatio = Math.min(width / height, 2.5);
}
