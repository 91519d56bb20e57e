// Draws each .space in 3D: the arm, its path, the cell's boxes, the cameras and the space that they do not see.
"use strict";
(() => {
  const xyz = ([x, y, z]) => ({ x, y, z, hovertemplate: "(%{x:.2f}, %{y:.2f}, %{z:.2f})<extra></extra>" });
  const line = (points, color, width) => ({ type: "scatter3d", mode: "lines", ...xyz(points), line: { color, width } });

  const box = (corners) => ({
    type: "mesh3d", color: "#7a869a", opacity: 0.55, flatshading: true,
    ...xyz([0, 1, 2].map((axis) => [...Array(8).keys()].map((k) => corners[(k >> axis) & 1][axis]))),
    i: [0, 1, 4, 5, 0, 1, 2, 3, 0, 2, 1, 3], j: [1, 3, 5, 7, 1, 5, 3, 7, 2, 6, 3, 7], k: [2, 2, 6, 6, 4, 4, 6, 6, 4, 4, 5, 5],
  });

  const traces = (scene) => [
    ...scene.arm.map(({ points, faces: [i, j, k] }) => ({ type: "mesh3d", ...xyz(points), i, j, k, color: "#8fb4e8" })),
    ...scene.boxes.map(box),
    line(scene.path.points, scene.path.colour, 7),
    ...scene.cameras.map(({ name, points }) => ({ ...line(points, "#222b3a", 3), mode: "lines+text", text: [name] })),
    ...scene.clouds.map(({ colour, points }) => ({
      type: "scatter3d", mode: "markers", ...xyz(points), marker: { color: colour, size: 2, opacity: 0.5 },
    })),
  ];

  const axis = (name) => ({ title: { text: `${name} (m)` }, showspikes: false });
  for (const element of document.querySelectorAll(".space")) {
    const scene = JSON.parse(document.getElementById(element.dataset.scene).textContent);
    const view = { aspectmode: "data", xaxis: axis("x"), yaxis: axis("y"), zaxis: axis("z"), camera: { eye: { x: 1.5, y: -1.1, z: 0.6 } } };
    const layout = { scene: view, showlegend: false, margin: { l: 0, r: 0, t: 0, b: 0 }, paper_bgcolor: "#0000" };
    Plotly.newPlot(element, traces(scene), layout, { responsive: true, displayModeBar: false });
  }
})();
