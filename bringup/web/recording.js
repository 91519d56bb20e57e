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

class Person {
  constructor({ t, poses, capsules }) {
    Object.assign(this, { t: unpack(t, Float64Array), poses: unpack(poses), capsules });
  }

  // Each capsule's two ends, radius and colour.
  at(time) {
    const { t, poses } = this, width = poses.length / t.length;
    const frame = Math.max(0, lastUpTo(t, time)), next = Math.min(frame + 1, t.length - 1);
    const share = next > frame ? Math.max(0, (time - t[frame]) / (t[next] - t[frame])) : 0;
    const point = (f, k) => poses.subarray(f * width + 3 * k, f * width + 3 * k + 3);
    const now = (k) => Vec.add(point(frame, k), Vec.subtract(point(next, k), point(frame, k)), share);
    return this.capsules.map(({ ends, radius, colour }) => ({ at: now(ends[0]), to: now(ends[1]), radius, colour }));
  }
}

class Recording {
  constructor(run, arm) {
    Object.assign(this, run, { arm, t: unpack(run.t, Float64Array) });
    for (const name of ["position", "reference", "balls", "clearance"]) this[name] = unpack(run[name]);
    this.protective = run.protective && unpack(run.protective);
    this.people = run.people.map((person) => new Person(person));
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
    const capsules = this.people.flatMap((person) => person.at(time));
    if (clearance <= 0 && balls.length + capsules.length) this.nearest([...balls, ...capsules], poses).touching = true;
    const workpieces = this.workpieces.map(({ picked, placed, first, last, bodyFromPiece }) => {
      if (time < (picked ?? Infinity)) return first;
      return time < (placed ?? Infinity) ? Mat.multiply(poses[this.arm.tool.body], bodyFromPiece) : last;
    });
    return {
      time, frame, poses, balls, capsules, workpieces, clearance,
      planned: this.arm.poses(this.row(this.reference, frame, share)),
      protective: this.protective?.[frame],
      reason: this.reasons[this.reasonOfFrame[frame]],
      sighting: lastUpTo(this.seen.t, time),
    };
  }

  // A run records the clearance of the nearest ball or capsule, but not which that is.
  nearest(shapes, poses) {
    const spheres = this.arm.spheres(poses);
    const gap = ({ at, to = at, radius }) => Math.min(...spheres.map((s) => Vec.toSegment(s.at, at, to) - s.radius)) - radius;
    return shapes.reduce((best, shape) => (gap(shape) < gap(best) ? shape : best));
  }
}
