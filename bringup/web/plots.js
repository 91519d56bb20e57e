// Draws each .plot from the JSON inside it, and then fires "plotted" on it if it follows the replay's clock.
"use strict";
(() => {
  const FAINT = "#5b677a";
  const MODES = { line: "lines", wide: "lines", dashed: "lines", points: "markers", "line+points": "lines+markers" };

  // Plotly reads tags and entities in every label.
  const asText = (value) =>
    typeof value === "string" ? value.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;") : value;

  function trace({ name, x, y, style, colour }) {
    const shared = { name: asText(name), x: x.map(asText), y, marker: { color: colour } };
    if (style === "bars") return { ...shared, type: "bar" };
    const line = { color: colour, width: style === "wide" ? 6 : 2, dash: style === "dashed" ? "dash" : "solid" };
    return { ...shared, type: "scatter", mode: MODES[style], line, opacity: style === "wide" ? 0.5 : 1 };
  }

  const axis = (label) => ({
    title: { text: asText(label), standoff: 8 },
    automargin: true,
    ticklabelstandoff: 4,
    gridcolor: "#edf0f5",
    zerolinecolor: "#cdd4df",
    hoverformat: ".4~g",
    exponentformat: "power",
  });

  const level = ([name, y]) => ({
    type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y,
    line: { color: "#c9252d", width: 1, dash: "dot" },
    label: { text: asText(name), textposition: "end", yanchor: "bottom", font: { size: 11, color: "#c9252d" } },
  });

  function layout(plot) {
    const named = plot.series.some(({ x }) => typeof x[0] === "string");
    const scattered = plot.equalAxes || plot.series.some(({ style }) => style === "points");
    return {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: FAINT },
      margin: { l: 56, r: 8, t: 28, b: 40 },
      xaxis: { ...axis(plot.xLabel), type: named ? "category" : "linear", zeroline: false },
      yaxis: { ...axis(plot.yLabel), type: plot.logY ? "log" : "linear", ...(plot.equalAxes && { scaleanchor: "x" }) },
      shapes: plot.levels.map(level),
      showlegend: plot.series.length > 1,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      hovermode: scattered ? "closest" : "x unified",
      hoverlabel: { namelength: -1 },
      // On a touch screen a drag has to scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    };
  }

  // The file is drawn afresh from the plot's data, as zoomed, at a size that suits a paper's column.
  function offerSvg(element) {
    const caption = element.closest("figure").querySelector("figcaption");
    const title = caption.querySelector("h3").textContent;
    const button = Object.assign(document.createElement("button"), { className: "save", textContent: "Save SVG" });
    button.setAttribute("aria-label", `Save the plot ${title} as SVG`);
    const filename = title.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "_").replace(/^_|_$/g, "") || "plot";
    button.addEventListener("click", () => Plotly.downloadImage(element, { format: "svg", filename, width: 640, height: 360 }));
    caption.prepend(button);
  }

  async function drawAll() {
    for (const element of document.querySelectorAll(".plot")) {
      await new Promise((resume) => setTimeout(resume)); // the page stays responsive between plots
      const plot = JSON.parse(element.firstElementChild.textContent);
      await Plotly.newPlot(element, plot.series.map(trace), layout(plot), { responsive: true, displayModeBar: false });
      offerSvg(element);
      if (element.matches(".timed")) element.dispatchEvent(new Event("plotted", { bubbles: true }));
    }
    document.body.dataset.plotted = "true";
  }

  drawAll();
})();
