// The viewpoint that all views share, and the mouse, touch and keys that move it.
"use strict";
class Orbit {
  static HALF_VIEW = 0.28; // the tangent of half the angle of view

  // `home` holds the centre and radius of a ball around the action, and the azimuth to look from.
  constructor(home, changed) {
    Object.assign(this, { home, changed });
    this.reset();
  }

  reset() {
    Object.assign(this, { centre: this.home.centre, azimuth: this.home.azimuth, elevation: 0.48, scale: 1 });
    this.changed();
  }

  turn(right, down) {
    this.azimuth -= right;
    this.elevation = Math.max(-1.5, Math.min(1.5, this.elevation + down));
    this.changed();
  }

  zoom(factor) {
    this.scale = Math.max(0.1, Math.min(8, this.scale / factor));
    this.changed();
  }

  // By fractions of the view.
  shift(right, down) {
    const [x, y] = this.axes(), span = 2 * this.home.radius * this.scale;
    this.centre = Vec.add(Vec.add(this.centre, x, -right * span), y, down * span);
    this.changed();
  }

  // Right, up and towards the eye.
  axes() {
    const c = Math.cos(this.azimuth), s = Math.sin(this.azimuth), level = Math.cos(this.elevation);
    const x = [-s, c, 0], z = [c * level, s * level, Math.sin(this.elevation)];
    return [x, Vec.cross(z, x), z];
  }

  // For a view of this size in CSS pixels. `pixel` is one pixel's width per metre of distance.
  lens(width, height) {
    const [x, y, z] = this.axes(), distance = (this.scale * this.home.radius) / Orbit.HALF_VIEW;
    const eye = Vec.add(this.centre, z, distance), near = 0.05 * distance, far = distance + 30 * this.home.radius;
    const focal = Math.min(width, height) / Orbit.HALF_VIEW;
    const viewFromRoot = [...[0, 1, 2].flatMap((k) => [x[k], y[k], z[k], 0]), ...[x, y, z].map((a) => -Vec.dot(a, eye)), 1];
    const clipFromView = [
      focal / width, 0, 0, 0,
      0, focal / height, 0, 0,
      0, 0, (far + near) / (near - far), -1,
      0, 0, (2 * far * near) / (near - far), 0,
    ];
    const sun = this.home.azimuth - 0.8;
    const light = Vec.unit([0.45 * Math.cos(sun), 0.45 * Math.sin(sun), 1]);
    return { eye, light, pixel: 2 / focal, clipFromRoot: Mat.multiply(clipFromView, viewFromRoot) };
  }

  attach(canvas) {
    const held = new Map();
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      held.set(event.pointerId, [event.clientX, event.clientY, 0]);
    });
    canvas.addEventListener("lostpointercapture", (event) => held.delete(event.pointerId));
    canvas.addEventListener("pointermove", (event) => {
      const before = held.get(event.pointerId), now = [event.clientX, event.clientY, 0];
      if (!before) return;
      held.set(event.pointerId, now);
      const other = [...held.values()].find((point) => point !== now);
      const [right, down] = Vec.subtract(now, before).map((pixels) => pixels / canvas.clientHeight);
      if (other) this.zoom((Vec.distance(now, other) + 1) / (Vec.distance(before, other) + 1));
      else if (event.shiftKey || event.buttons > 1) this.shift(right, down);
      else this.turn(3 * right, 3 * down);
    });
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.04 : 0.0012)));
    }, { passive: false });
    canvas.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[event.key];
      if (!step) return;
      event.preventDefault();
      this.turn(...step);
    });
    canvas.addEventListener("contextmenu", (event) => event.preventDefault());
    canvas.addEventListener("dblclick", () => this.reset());
  }
}
