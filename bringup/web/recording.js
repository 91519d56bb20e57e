// One run, as replay.py packed it: where everything is at any time.
"use strict";
function unpack(text, Type = Float32Array) {
  const characters = atob(text), bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Type(bytes.buffer);
}

// The index of the last of the rising `times` that is not after t, or −1.
function lastUpTo(times, t) {
  let low = -1, high = times.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= t) low = middle;
    else high = middle;
  }
  return low;
}

class Arm {
  constructor({ bodies, parts, tool, controlPoints }) {
    Object.assign(this, { bodies, tool, controlPoints });
    // On an arm of one colour, every other body is darker so that the joints show.
    const plain = new Set(parts.map(({ colour }) => String(colour))).size === 1;
    this.parts = parts.map(({ body, colour, vertices, faces }) => ({
      body,
      colour: colour.map((value) => 0.12 + (plain && body % 2 === 0 ? 0.62 : 0.88) * value),
      mesh: Meshes.shaded(unpack(vertices), unpack(faces, Uint32Array)),
    }));
  }

  // root_from_body of each body at the joint vector q.
  poses(q) {
    const poses = [Mat.identity];
    for (const body of this.bodies.slice(1)) {
      const value = body.multiplier * q[body.joint] + body.offset;
      const motion = body.prismatic ? Mat.place(body.axis.map((x) => x * value)) : Mat.turn(body.axis, value);
      poses.push(Mat.multiply(Mat.multiply(poses[body.parent], body.parentFromBody), motion));
    }
    return poses;
  }

  toolAt(poses) {
    return Mat.apply(poses[this.tool.body], this.tool.at);
  }

  spheres(poses) {
    return this.controlPoints.map(({ body, at, radius }) => ({ at: Mat.apply(poses[body], at), radius }));
  }
}

class Recording {
  constructor(run, arm) {
    Object.assign(this, run, { arm, t: unpack(run.t, Float64Array) });
    for (const name of ["position", "reference", "balls", "clearance"]) this[name] = unpack(run[name]);
    this.end = this.t.at(-1);
  }

  // The row of a table with one row a frame, `share` of the way from a frame to the next.
  row(table, frame, share = 0) {
    const width = table.length / this.t.length, row = table.slice(frame * width, (frame + 1) * width);
    return share ? row.map((value, k) => value + share * (table[(frame + 1) * width + k] - value)) : row;
  }

  toolPath(table) {
    return Array.from(this.t, (_, frame) => this.arm.toolAt(this.arm.poses(this.row(table, frame))));
  }

  at(time) {
    const frame = Math.max(0, lastUpTo(this.t, time + 1e-9));
    const share = Math.max(0, (time - this.t[frame]) / (this.t[frame + 1] - this.t[frame])) || 0;
    const poses = this.arm.poses(this.row(this.position, frame, share));
    const centres = this.row(this.balls, frame, share), clearance = this.clearance[frame];
    const balls = this.ballRadii.map((radius, b) => ({ radius, at: centres.subarray(3 * b, 3 * b + 3) }));
    if (clearance <= 0 && balls.length) this.nearest(balls, poses).touching = true;
    return {
      time, frame, poses, balls, clearance,
      planned: this.arm.poses(this.row(this.reference, frame, share)),
      reason: this.reasons[this.reasonOfFrame[frame]],
      sighting: lastUpTo(this.seen.t, time),
    };
  }

  // A run records the clearance of the nearest ball, but not which ball that is.
  nearest(balls, poses) {
    const spheres = this.arm.spheres(poses);
    const gap = (ball) => Math.min(...spheres.map(({ at, radius }) => Vec.distance(at, ball.at) - radius)) - ball.radius;
    return balls.reduce((best, ball) => (gap(ball) < gap(best) ? ball : best));
  }
}
