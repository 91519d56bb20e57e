// Vectors, and 4×4 matrices stored column by column as WebGL wants them.
"use strict";
const Vec = {
  add: (a, b, scale = 1) => [a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]],
  subtract: (a, b) => Vec.add(a, b, -1),
  dot: (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2],
  cross: (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]],
  distance: (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]),
  unit: (a) => Vec.add([0, 0, 0], a, 1 / (Math.hypot(...a) || 1)),

  toSegment(p, a, b) {
    const along = Vec.subtract(b, a), share = Vec.dot(Vec.subtract(p, a), along) / (Vec.dot(along, along) || 1);
    return Vec.distance(p, Vec.add(a, along, Math.max(0, Math.min(1, share))));
  },
};

const Mat = {
  identity: [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1],

  multiply(a, b) {
    const product = new Array(16);
    for (let c = 0; c < 16; c += 4) {
      for (let r = 0; r < 4; r++) {
        product[c + r] = a[r] * b[c] + a[4 + r] * b[c + 1] + a[8 + r] * b[c + 2] + a[12 + r] * b[c + 3];
      }
    }
    return product;
  },

  apply: (m, p) => [0, 1, 2].map((r) => m[r] * p[0] + m[4 + r] * p[1] + m[8 + r] * p[2] + m[12 + r]),

  place: (at, scale = 1) => [scale, 0, 0, 0, 0, scale, 0, 0, 0, 0, scale, 0, at[0], at[1], at[2], 1],

  // Takes the unit tube about z to one of this radius from a to b.
  between(a, b, radius) {
    const z = Vec.subtract(b, a), x = Vec.unit(Vec.cross(z, Math.abs(z[0]) > Math.abs(z[1]) ? [0, 1, 0] : [1, 0, 0]));
    const across = [x, Vec.unit(Vec.cross(z, x))].flatMap((axis) => [...axis.map((value) => radius * value), 0]);
    return [...across, ...z, 0, ...a, 1];
  },

  // Rodrigues: R = I·cos + [a]×·sin + a·aᵀ·(1 − cos).
  turn([x, y, z], angle) {
    const s = Math.sin(angle), c = Math.cos(angle), k = 1 - c;
    return [
      c + k * x * x, k * x * y + s * z, k * x * z - s * y, 0,
      k * x * y - s * z, c + k * y * y, k * y * z + s * x, 0,
      k * x * z + s * y, k * y * z - s * x, c + k * z * z, 0,
      0, 0, 0, 1,
    ];
  },

  // Drops every point along `light` on to the plane z = height.
  shadow(light, height) {
    const x = light[0] / light[2], y = light[1] / light[2];
    return [1, 0, 0, 0, 0, 1, 0, 0, -x, -y, 0, 0, x * height, y * height, height, 1];
  },
};
