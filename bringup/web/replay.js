// Ties the views, the controls and the plots' cursors to one clock.
"use strict";
(() => {
  const data = JSON.parse(document.getElementById("replay").textContent);
  const [slider, playButton, rate, clock] = ["time", "play", "rate", "clock"].map((id) => document.getElementById(id));
  const layers = [...document.querySelectorAll("input[data-layer]")];
  const cursors = new Map();
  let time = data.start, playing = false, lastTick = null, requested = false, still = false, settling;

  const orbit = new Orbit(data.home, redraw);
  const arms = data.arms.map((arm) => new Arm(arm));
  const views = [...document.querySelectorAll(".run")].map((card, i) => makeView(card, data.runs[i]));

  function makeView(card, run) {
    const recording = new Recording(run, arms[run.arm]), canvas = card.querySelector("canvas");
    const view = { card, canvas, recording, scene: new Scene(recording, data.colours, data.home.radius) };
    const setPainter = (painter) => {
      view.painter = painter;
      card.querySelector(".no-webgl").hidden = painter !== null;
      redraw();
    };
    setPainter(Painter.on(canvas));
    canvas.addEventListener("webglcontextlost", (event) => {
      event.preventDefault(); // asks the browser to restore it
      setPainter(null);
    });
    canvas.addEventListener("webglcontextrestored", () => setPainter(Painter.on(canvas)));
    orbit.attach(canvas);
    new ResizeObserver(redraw).observe(canvas);
    new IntersectionObserver((entries) => {
      view.offScreen = !entries.at(-1).isIntersecting;
      redraw();
    }).observe(canvas);
    const strip = card.querySelector(".strip");
    strip.addEventListener("click", (event) => {
      const { left, width } = strip.getBoundingClientRect();
      seek((data.end * (event.clientX - left)) / width);
    });
    return view;
  }

  function showView({ card, canvas, recording, scene, painter, offScreen }, shown) {
    const moment = recording.at(time), touching = moment.clearance <= 0;
    const label = (selector, text) => Object.assign(card.querySelector(selector), { textContent: text, hidden: !text });
    const gap = Object.entries({ clearance: moment.clearance, "protective distance": moment.protective })
      .flatMap(([name, metres]) => (Number.isFinite(metres) ? [`${name} ${metres.toFixed(2)} m`] : []))
      .join(" · ");
    label(".gap", touching ? "contact" : gap).classList.toggle("touching", touching);
    label(".reason", time > recording.end + 1e-9 ? "this run has ended" : moment.reason);
    card.querySelector(".strip .cursor").style.left = `${(100 * time) / (data.end || 1)}%`;
    if (!painter || (offScreen && playing) || !canvas.clientWidth) return;
    const { clientWidth, clientHeight } = canvas;
    const density = Painter.software ? (still ? 2 : 1) : Math.min(devicePixelRatio, 2);
    const [width, height] = [clientWidth, clientHeight].map((pixels) => Math.round(pixels * density));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    scene.paint(painter, { ...orbit.lens(clientWidth, clientHeight), density }, moment, shown);
  }

  // A plot's frame in CSS pixels, and the times at its left and right edges.
  function plotFrame(plot) {
    const [from, to] = plot.layout.xaxis.range;
    return { from, to, box: plot.querySelector(".nsewdrag").getBoundingClientRect() };
  }

  // Moving an element over the plot costs nothing, where Plotly would lay the whole plot out again.
  function showCursors() {
    const frames = [...cursors].map(([plot, cursor]) => [cursor, plotFrame(plot), plot.getBoundingClientRect()]);
    for (const [cursor, { from, to, box }, outer] of frames) {
      const x = box.left - outer.left + (box.width * (time - from)) / (to - from);
      cursor.hidden = time < from || time > to;
      cursor.style.cssText = `left:${x}px;top:${box.top - outer.top}px;height:${box.height}px`;
    }
  }

  // Software GL draws coarsely while things move, and finely once they rest.
  function redraw() {
    still = false;
    clearTimeout(settling);
    if (!requested) requestAnimationFrame(tick);
    requested = true;
  }

  function sharpen() {
    redraw();
    still = true;
  }

  function tick(now) {
    requested = false;
    if (playing) {
      time = Math.min(data.end, time + (Number(rate.value) * Math.min(now - (lastTick ?? now), 500)) / 1000);
      if (time === data.end) play(false);
      redraw();
    }
    lastTick = playing ? now : null;
    showCursors();
    slider.value = time;
    clock.textContent = `${time.toFixed(2)} / ${data.end.toFixed(2)} s`;
    const shown = Object.fromEntries(layers.map((box) => [box.dataset.layer, box.checked]));
    for (const view of views) showView(view, shown);
    if (Painter.software && !still && !playing) settling = setTimeout(sharpen, 300);
  }

  function seek(to) {
    time = Math.max(0, Math.min(data.end, to));
    redraw();
  }

  function play(on) {
    playing = on;
    playButton.textContent = on ? "Pause" : "Play";
    if (on && time > data.end - 0.01) time = 0;
    redraw();
  }

  playButton.addEventListener("click", () => play(!playing));
  slider.addEventListener("input", () => seek(slider.valueAsNumber));
  for (const box of layers) box.addEventListener("change", redraw);
  const actions = {
    rewind: () => seek(0),
    closer: () => orbit.zoom(1.25),
    farther: () => orbit.zoom(0.8),
    reset: () => orbit.reset(),
  };
  for (const [id, action] of Object.entries(actions)) document.getElementById(id).addEventListener("click", action);

  document.addEventListener("plotted", ({ target: plot }) => {
    cursors.set(plot, plot.appendChild(Object.assign(document.createElement("div"), { className: "cursor" })));
    plot.on("plotly_afterplot", showCursors);
    plot.on("plotly_click", ({ event }) => {
      const { from, to, box } = plotFrame(plot);
      seek(from + ((to - from) * (event.clientX - box.left)) / box.width);
    });
    showCursors();
  });
})();
