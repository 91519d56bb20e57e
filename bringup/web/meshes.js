// Triangles to draw. A mesh is {vertices, indices}, with a position and then a normal for each vertex.
"use strict";
const Meshes = (() => {
  const CREASE = Math.cos((42 * Math.PI) / 180);

  const mesh = (vertices, indices) => ({ vertices: Float32Array.from(vertices), indices: Uint32Array.from(indices) });

  // Smooth across gentle edges and sharp across creases, however each triangle is wound.
  function shaded(points, faces) {
    const point = (v) => points.subarray(3 * v, 3 * v + 3);
    const around = Array.from({ length: points.length / 3 }, () => []);
    for (let f = 0; f < faces.length; f += 3) {
      const corners = [0, 1, 2].map((k) => point(faces[f + k]));
      const sides = [0, 1, 2].map((k) => Vec.unit(Vec.subtract(corners[(k + 1) % 3], corners[k])));
      const normal = Vec.unit(Vec.cross(sides[0], sides[1]));
      for (let k = 0; k < 3; k++) {
        const angle = Math.acos(Math.max(-1, Math.min(1, -Vec.dot(sides[k], sides[(k + 2) % 3]))));
        around[faces[f + k]].push({ corner: f + k, normal, angle });
      }
    }
    const vertices = [], indices = new Uint32Array(faces.length);
    around.forEach((corners, v) => {
      const made = [];
      for (const { corner, normal } of corners) {
        let sum = [0, 0, 0];
        for (const other of corners) {
          const cosine = Vec.dot(normal, other.normal);
          if (Math.abs(cosine) > CREASE) sum = Vec.add(sum, other.normal, Math.sign(cosine) * other.angle);
        }
        const smooth = Vec.unit(sum);
        let vertex = made.find((known) => Vec.dot(known.smooth, smooth) > 0.999);
        if (!vertex) {
          made.push((vertex = { smooth, index: vertices.length / 6 }));
          vertices.push(...point(v), ...smooth);
        }
        indices[corner] = vertex.index;
      }
    });
    return mesh(vertices, indices);
  }

  function sphere(rings) {
    const vertices = [], indices = [], row = 2 * rings + 1;
    for (let i = 0; i <= rings; i++) {
      for (let k = 0; k < row; k++) {
        const down = (Math.PI * i) / rings, round = (Math.PI * k) / rings, v = i * row + k;
        const p = [Math.sin(down) * Math.cos(round), Math.sin(down) * Math.sin(round), Math.cos(down)];
        vertices.push(...p, ...p);
        if (i && k) indices.push(v - row - 1, v - 1, v, v - row - 1, v, v - row);
      }
    }
    return mesh(vertices, indices);
  }

  // The side of a cylinder of radius 1, from z = 0 to 1.
  function tube(sides) {
    const vertices = [], indices = [];
    for (let k = 0; k <= sides; k++) {
      const out = [Math.cos((2 * Math.PI * k) / sides), Math.sin((2 * Math.PI * k) / sides)];
      vertices.push(...out, 0, ...out, 0, ...out, 1, ...out, 0);
      if (k) indices.push(...[-2, 0, 1, -2, 1, -1].map((step) => 2 * k + step));
    }
    return mesh(vertices, indices);
  }

  // Six indices a segment. The "normal" is ± its direction, which the shader turns into width.
  function lines(segments) {
    const vertices = [], indices = [];
    segments.forEach(([a, b], i) => {
      const ahead = Vec.unit(Vec.subtract(b, a)), back = ahead.map((x) => -x);
      vertices.push(...a, ...ahead, ...a, ...back, ...b, ...ahead, ...b, ...back);
      indices.push(...[0, 1, 2, 2, 1, 3].map((k) => 4 * i + k));
    });
    return mesh(vertices, indices);
  }

  const path = (points) => lines(points.slice(1).map((point, i) => [points[i], point]));

  // Corner i takes the high end along each axis whose bit is set in i.
  const boxCorners = (ends) => Array.from({ length: 8 }, (_, i) => [0, 1, 2].map((k) => ends[(i >> k) & 1][k]));

  function box(ends) {
    const sides = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    return shaded(Float32Array.from(boxCorners(ends).flat()), sides.flatMap(([a, b, c, d]) => [a, b, c, a, c, d]));
  }

  function boxEdges(ends) {
    const corners = boxCorners(ends);
    return corners.flatMap((corner, i) => [1, 2, 4].filter((bit) => i & bit).map((bit) => [corner, corners[i - bit]]));
  }

  const square = mesh([[-1, -1], [1, -1], [1, 1], [-1, 1]].flatMap((p) => [...p, 0, 0, 0, 1]), [0, 1, 2, 0, 2, 3]);

  // Dots, from rows of x, y, z and radius.
  function dots(rows) {
    const vertices = new Float32Array(1.5 * rows.length);
    for (let i = 0; 4 * i < rows.length; i++) vertices.set(rows.subarray(4 * i, 4 * i + 4), 6 * i);
    return { vertices, indices: Uint32Array.from({ length: rows.length / 4 }, (_, i) => i) };
  }

  return { shaded, lines, path, box, boxEdges, dots, square, ball: sphere(16), roughBall: sphere(8), tube: tube(16) };
})();
