// What all charts share. A page's data arrives in script files, as `tamia.<name> = {...}`,
// because a page that is opened from disk may not fetch.
"use strict";

const tamia = {};
const INK = "#1d2a33";
const RULE = "#dce2e6";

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
      { dtickrange: [86400000, 86400000 * 27], value: "%m-%d\n%Y" },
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
