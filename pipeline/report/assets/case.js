// A case's page: the slider moves four maps together, and the switch changes the experiment.
"use strict";

(async () => {
  const { series, words } = tamia;
  const { labels } = series;
  const { gauges, scales } = tamia.fields;
  const experiments = series.experiments.map((each, i) => ({ ...each, ...tamia.fields.experiments[i] }));
  const slider = byId("period");
  const place = byId("place");
  const buttons = [...document.querySelectorAll(".switch button")];
  const fields = await Promise.all(
    experiments.map(async ({ model, observed, rmse }) => ({
      model: await unpack(model),
      observed: await unpack(observed),
      rmse: await unpack(rmse),
    })),
  );
  let chosen = 0;

  function drawPeriod() {
    const period = slider.valueAsNumber;
    const frame = experiments[chosen].periods.indexOf(period);
    const [model, observed] = ["model", "observed"].map((name) => fields[chosen][name][frame]?.() ?? []);
    const difference = mapCells(model, (value, y, x) =>
      value === null || observed[y][x] === null ? null : Number((value - observed[y][x]).toFixed(2)),
    );
    const blank = { levels: [], colours: ["#fff"] };
    const ground = { ...fieldTrace(model, blank), hovertemplate: null, hoverinfo: "skip" };
    const readings = { values: gauges[period], modelled: experiments[chosen].at_gauges[period] };
    const dots = () => gaugeTrace(readings);
    byId("when").textContent = labels[period];
    slider.setAttribute("aria-valuetext", labels[period]);
    byId("period-score").textContent = experiments[chosen].summaries[period];
    return Promise.all([
      drawMap(byId("model"), [fieldTrace(model, scales.rain)], dots()),
      drawMap(byId("observed"), [fieldTrace(observed, scales.rain)], dots()),
      drawMap(byId("difference"), [fieldTrace(difference, scales.difference)], dots()),
      drawMap(
        byId("contours"),
        [ground, ...contourTraces(model, scales.rain)],
        gaugeTrace({ ...readings, scale: scales.rain }),
      ),
    ]);
  }

  function drawRmseMap() {
    const field = fieldTrace(fields[chosen].rmse[0](), scales.rmse);
    return drawMap(byId("rmse"), [field], gaugeTrace());
  }

  const curve = (name, y, line) => ({
    type: "scatter",
    mode: "lines+markers",
    name: plain(name),
    x: series.middles,
    y,
    line,
    marker: { size: 5 },
    text: labels,
    hovertemplate: "%{text}<br>%{y:.2f} mm",
  });

  function drawSeries(id, title, first, valuesOf) {
    const curves = experiments.map((each) => curve(each.name, valuesOf(each), { color: each.colour }));
    const range = [series.starts[0], series.ends.at(-1)];
    const xaxis = timeAxis(words.time, { range, automargin: false, nticks: Math.ceil(byId(id).clientWidth / 100) });
    const period = slider.valueAsNumber;
    const shapes = [band(series.starts[period], series.ends[period], "paper", AMBER)];
    const yaxis = axis(title, { rangemode: "tozero", automargin: false });
    // Fixed margins spare Plotly a second pass.
    const layout = { xaxis, yaxis, showlegend: true, shapes, margin: { l: 55, r: 42, t: 40, b: 65 } };
    return draw(byId(id), [first, ...curves], layout);
  }

  function drawCharts() {
    const atGauge = (rows) => rows.map((row) => row[place.value]);
    const [name, measured, modelled] = place.value
      ? [words.gauge, atGauge(gauges), (each) => atGauge(each.at_gauges)]
      : [words.gauges, series.observed_mean_mm, (each) => each.mean_mm];
    const bars = { type: "bar", marker: { color: "#aab6be" }, width: series.period_ms * 0.9 };
    const floor = curve(words.floor, series.floor_mm, { color: INK, dash: "dot", width: 1.5 });
    floor.visible = series.floor_mm.some((value) => value !== null);
    return Promise.all([
      drawSeries("hyetograph", words.rain, { ...curve(name, measured), ...bars, textposition: "none" }, modelled),
      byId("errors") && drawSeries("errors", words.rmse, floor, (each) => each.rmse_mm),
    ]);
  }

  // Wettest first. A gauge with no reading in the whole case is left out.
  function offerGauges() {
    const readings = (index) => gauges.map((row) => row[index]).filter((value) => value !== null);
    const total = (index) => readings(index).reduce((sum, value) => sum + value, 0);
    const { names } = tamia.backdrop.gauges;
    const offered = [...names.keys()].filter((index) => readings(index).length);
    place.append(...offered.sort((a, b) => total(b) - total(a)).map((index) => new Option(names[index], index)));
    place.addEventListener("change", drawCharts);
  }

  // A drag sends more positions than can be drawn, so only the newest one is.
  let isWaiting = false;
  let isOpen = false;
  let charting;
  function drawSoon() {
    if (isWaiting) return;
    isWaiting = true;
    requestAnimationFrame(() => {
      isWaiting = false;
      drawPeriod();
      // The charts follow once the slider rests, so that they do not slow the maps.
      clearTimeout(charting);
      if (isOpen) charting = setTimeout(drawCharts, 120);
    });
  }

  const go = stepper(
    (index) => {
      slider.value = index;
      drawSoon();
    },
    () => slider.valueAsNumber,
    labels.length,
  );
  slider.addEventListener("input", () => go(slider.valueAsNumber));
  buttons.forEach((button, index) =>
    button.addEventListener("click", () => {
      chosen = index;
      for (const each of buttons) each.setAttribute("aria-pressed", each === button);
      byId("rmse-of")?.replaceChildren(experiments[index].name);
      drawSoon();
      drawRmseMap();
    }),
  );

  shapeMaps();
  offerGauges();
  for (const legend of document.querySelectorAll(".legend")) fillLegend(legend, scales[legend.dataset.scale]);
  go(slider.valueAsNumber);
  await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  await Promise.all([drawRmseMap(), drawCharts()]);
  isOpen = true;
  markDrawn();
})();
