// Vectors, and 4×4 matrices stored column by column as WebGL wants them.
"use strict";
const Vec = {
  add: (a, b, scale = 1) => [a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]],
  subtract: (a, b) => Vec.add(a, b, -1),
  dot: (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2],
  cross: (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]],
  distance: (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]),
  unit: (a) => Vec.add([0, 0, 0], a, 1 / (Math.hypot(...a) || 1)),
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
