// What one run looks like at one moment.
"use strict";
class Scene {
  static TRAIL_SECONDS = 30;

  // `colours` are CSS colours of the form #rrggbb; `reach` is the radius of the action, in metres.
  constructor(recording, colours, reach) {
    Object.assign(this, { recording, reach });
    const rgb = (hex) => [1, 3, 5].map((i) => parseInt(hex.slice(i, i + 2), 16) / 255);
    const named = Object.entries({ ...colours, law: recording.colour });
    this.colours = Object.fromEntries(named.map(([name, hex]) => [name, rgb(hex)]));
    this.trail = Meshes.path(recording.toolPath(recording.position));
    this.plan = Meshes.path(recording.toolPath(recording.reference));
    this.seen = Meshes.dots(unpack(recording.seen.points));
    this.fixtures = recording.fixtures.map(Meshes.box);
    this.edges = Meshes.lines(recording.fixtures.flatMap(Meshes.boxEdges));
    this.keepOut = recording.keepOut.map(Meshes.box);
    this.keepOutEdges = Meshes.lines(recording.keepOut.flatMap(Meshes.boxEdges));
    this.workpieces = recording.workpieces.map(({ corners }) => Meshes.box(corners));
    this.cameras = Meshes.lines(recording.cameras.flatMap(({ at, corners }) =>
      corners.flatMap((corner, i) => [[at, corner], [corner, corners[(i + 1) % 4]]])));
  }

  // `shown` says which of the optional layers are on.
  paint(painter, lens, moment, shown) {
    painter.begin(lens, this.colours.background);
    const solids = this.solids(moment);
    painter.seeThrough(() => this.paintGround(painter, solids));
    for (const { mesh, colour, pose } of solids) painter.draw("solid", mesh, colour, { pose });
    this.paintLines(painter, moment, shown);
    if (shown.seen && moment.sighting >= 0) {
      const [first, end] = this.recording.seen.starts.slice(moment.sighting, moment.sighting + 2);
      painter.draw("dots", this.seen, this.colours.seen, { first, count: end - first, size: 4 });
    }
    painter.seeThrough(() => {
      for (const box of this.fixtures) painter.draw("solid", box, [...this.colours.fixture, 0.3]);
      for (const box of this.keepOut) painter.draw("flat", box, [...this.colours.keepOut, 0.09]);
      if (shown.spheres) this.paintSpheres(painter, moment);
    });
    if (shown.plan) this.paintGhost(painter, moment);
  }

  solids({ poses, balls, capsules, workpieces }) {
    const { ball, contact, workpiece } = this.colours;
    return [
      ...this.recording.arm.parts.map(({ mesh, body, colour }) => ({ mesh, colour, pose: poses[body] })),
      ...balls.map(({ at, radius, touching }) =>
        ({ mesh: Meshes.ball, pose: Mat.place(at, radius), colour: touching ? contact : ball })),
      ...capsules.flatMap(({ at, to, radius, colour, touching }) => [
        { mesh: Meshes.roughBall, pose: Mat.place(at, radius) },
        { mesh: Meshes.roughBall, pose: Mat.place(to, radius) },
        { mesh: Meshes.tube, pose: Mat.between(at, to, radius) },
      ].map((solid) => ({ ...solid, colour: touching ? contact : colour }))),
      ...workpieces.map((pose, k) => ({ mesh: this.workpieces[k], pose, colour: workpiece })),
    ];
  }

  // With no floor there is only a grid, at the height of the root link.
  paintGround(painter, solids) {
    const { floor, square } = this.recording, height = floor ?? 0;
    const pose = Mat.place([0, 0, height], 3.2 * this.reach);
    painter.draw("floor", Meshes.square, floor === null ? [0.6, 0.66, 0.75, 0] : [0.97, 0.98, 0.99, 0.9], { pose, size: square });
    if (floor === null) return;
    const drop = Mat.shadow(painter.lens.light, height);
    painter.once(() => {
      for (const { mesh, pose } of solids) {
        painter.draw("flat", mesh, [0.1, 0.16, 0.3, 0.13], { pose: Mat.multiply(drop, pose) });
      }
    });
  }

  paintLines(painter, { time, frame }, shown) {
    const { t, end } = this.recording, pixel = painter.lens.pixel, colours = this.colours;
    const frames = (from, to) => {
      const first = Math.max(0, lastUpTo(t, Math.min(time, end) + from));
      return { first: 6 * first, count: 6 * (to - first) };
    };
    painter.draw("line", this.edges, colours.fixture, { size: 0.6 * pixel });
    painter.draw("line", this.keepOutEdges, colours.keepOut, { size: 0.6 * pixel });
    painter.draw("line", this.cameras, colours.camera, { size: 0.7 * pixel });
    if (shown.plan) {
      const ahead = lastUpTo(t, time + Scene.TRAIL_SECONDS);
      painter.draw("line", this.plan, colours.plan, { size: 0.5 * pixel, ...frames(-Scene.TRAIL_SECONDS, ahead) });
    }
    if (shown.trail) {
      painter.draw("line", this.trail, colours.law, { size: 1.4 * pixel, ...frames(-Scene.TRAIL_SECONDS, frame) });
    }
  }

  paintSpheres(painter, { poses }) {
    for (const { at, radius } of this.recording.arm.spheres(poses)) {
      painter.draw("glass", Meshes.roughBall, [...this.colours.spheres, 0.22], { pose: Mat.place(at, radius) });
    }
  }

  // Each body's ghost fades in as the body leaves its plan, since two surfaces in one place would flicker.
  paintGhost(painter, { poses, planned }) {
    const probes = [[0.2, 0, 0], [0, 0.2, 0], [0, 0, 0.2]];
    const strengths = poses.map((pose, b) => {
      const apart = Math.max(...probes.map((p) => Vec.distance(Mat.apply(pose, p), Mat.apply(planned[b], p))));
      return Math.min(1, apart / (0.02 * this.reach) - 0.2);
    });
    painter.outermost(() => this.recording.arm.parts.forEach(({ mesh, body: b }) => {
      const colour = [...this.colours.plan, 0.55 * strengths[b]];
      if (strengths[b] > 0) painter.draw("glass", mesh, colour, { pose: planned[b], size: 0.01 * this.reach });
    }));
  }
}
