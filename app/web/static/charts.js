"use strict";
// Draws every [data-chart]. plotly is large, so only a page with a chart loads it.
(() => {
  const bundle = document.currentScript.dataset.plotly;
  let loading;

  function loadPlotly() {
    return (loading ??= new Promise((resolve, reject) => {
      const script = Object.assign(document.createElement("script"), { src: bundle });
      script.onload = resolve;
      script.onerror = () => {
        loading = undefined;
        reject();
      };
      document.head.append(script);
    }));
  }

  function houseStyle() {
    const root = getComputedStyle(document.documentElement);
    const colour = (name) => root.getPropertyValue(name).trim();
    const rem = parseFloat(root.fontSize);
    const axis = {
      automargin: true,
      gridcolor: colour("--line-soft"),
      linecolor: colour("--line"),
      zerolinecolor: colour("--line-strong"),
      ticklabelstandoff: Math.round(0.25 * rem),
      title: { standoff: 0.5 * rem },
    };
    return {
      font: { family: root.fontFamily, size: 0.8 * rem, color: colour("--muted") },
      colorway: ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"],
      margin: { l: 3 * rem, r: rem, t: 0.75 * rem, b: 2.25 * rem },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
      hoverlabel: { namelength: -1 },
      // On a tablet, a finger on a chart should scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      xaxis: axis,
      yaxis: axis,
    };
  }

  async function draw(plot) {
    try {
      await loadPlotly();
    } catch {
      plot.textContent = "The chart could not be loaded. Reload the page to try again.";
      return;
    }
    if (!plot.isConnected) return;
    const { data, layout } = JSON.parse(plot.dataset.chart);
    layout.template = { layout: houseStyle() };
    await Plotly.newPlot(plot, data, layout, { responsive: true, displayModeBar: false });
    plot.on("plotly_click", ({ points }) => {
      const address = points[0].data.meta?.links?.[points[0].pointIndex];
      // The server escapes every string in a figure.
      const target = address && new URL(address.replaceAll("&amp;", "&"), location.href);
      if (target?.origin === location.origin) location.assign(target);
    });
    plot.dataset.drawn = "";
  }

  const plotsIn = (root) => root.querySelectorAll("[data-chart]");
  document.addEventListener("live:updated", ({ target }) => plotsIn(target).forEach(draw));
  // Without this a wall screen would keep every chart that it has ever shown.
  document.addEventListener("live:leaving", ({ target }) =>
    plotsIn(target).forEach((plot) => window.Plotly?.purge(plot)),
  );
  plotsIn(document).forEach(draw);
})();
