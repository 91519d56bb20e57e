// Draws meshes on one canvas with WebGL 2. Each style is a small program, which keeps software GL quick.
"use strict";
const Painter = (() => {
  const UNIFORMS = `uniform mat4 clipFromRoot, rootFromMesh; uniform vec3 eye, light; uniform vec4 colour; uniform float size, density;`;

  // `size` is a line's half width per metre of distance, a dot's width in pixels, the side of a grid's square,
  // or how far glass recedes, so that a solid surface in the same place hides it.
  const vertexShader = (code = "") => `#version 300 es
    ${UNIFORMS}
    layout(location = 0) in vec3 position; layout(location = 1) in vec3 direction;
    out vec3 at, normal; out vec2 local;
    void main() {
      at = (rootFromMesh * vec4(position, 1)).xyz; normal = mat3(rootFromMesh) * direction; local = position.xy;
      ${code}
      gl_Position = clipFromRoot * vec4(at, 1);
    }`;

  const fragmentShader = (code) => `#version 300 es
    precision highp float;
    ${UNIFORMS}
    in vec3 at, normal; in vec2 local; out vec4 pixel;
    void main() { ${code} }`;

  const FACING = `vec3 view = normalize(eye - at), n = normalize(normal);
    float facing = dot(n, view); if (facing < -0.25) n = -n; facing = abs(facing);`;

  const STYLES = {
    solid: ["", `${FACING}
      float sky = 0.5 + 0.5 * n.z, key = max(dot(n, light), 0.0);
      float shine = pow(max(dot(n, normalize(light + view)), 0.0), 48.0);
      vec3 lit = colour.rgb * colour.rgb * (0.10 + 0.25 * sky + 0.55 * key + 0.38 * facing) + 0.22 * shine;
      pixel = vec4(sqrt(lit), colour.a);`],
    glass: ["at += normalize(at - eye) * size;", `${FACING} float rim = 1.0 - facing; pixel = vec4(colour.rgb, colour.a * (0.3 + 0.9 * rim * rim));`],
    flat: ["", "pixel = colour;"],
    line: [
      "vec3 side = cross(direction, eye - at); at += side / max(length(side), 1e-9) * size * distance(eye, at);",
      "pixel = colour;",
    ],
    dots: [
      "at += normalize(eye - at) * (direction.x + 0.01); gl_PointSize = size * density;",
      "if (length(gl_PointCoord - 0.5) > 0.5) discard; pixel = colour;",
    ],
    floor: ["", `vec2 cell = at.xy / size, away = abs(fract(cell + 0.5) - 0.5) / fwidth(cell) / density;
      float line = max(1.0 - min(away.x, away.y), 0.0), fade = 1.0 - smoothstep(0.3, 1.0, length(local));
      pixel = vec4(mix(colour.rgb, vec3(0.66, 0.71, 0.79), 0.55 * line), fade * max(colour.a, 0.9 * line));`],
  };

  function program(gl, [vertex, fragment]) {
    const id = gl.createProgram();
    for (const [kind, source] of [[gl.VERTEX_SHADER, vertexShader(vertex)], [gl.FRAGMENT_SHADER, fragmentShader(fragment)]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(id, shader);
    }
    gl.linkProgram(id);
    if (!gl.getProgramParameter(id, gl.LINK_STATUS) && !gl.isContextLost()) throw new Error(gl.getProgramInfoLog(id));
    const names = ["clipFromRoot", "rootFromMesh", "eye", "light", "colour", "size", "density"];
    return { id, ...Object.fromEntries(names.map((name) => [name, gl.getUniformLocation(id, name)])) };
  }

  function upload(gl, mesh) {
    const array = gl.createVertexArray();
    gl.bindVertexArray(array);
    for (const [target, data] of [[gl.ARRAY_BUFFER, mesh.vertices], [gl.ELEMENT_ARRAY_BUFFER, mesh.indices]]) {
      gl.bindBuffer(target, gl.createBuffer());
      gl.bufferData(target, data, gl.STATIC_DRAW);
    }
    for (const slot of [0, 1]) {
      gl.enableVertexAttribArray(slot);
      gl.vertexAttribPointer(slot, 3, gl.FLOAT, false, 24, 12 * slot);
    }
    return array;
  }

  function isSoftware() {
    const gl = document.createElement("canvas").getContext("webgl2", { antialias: false });
    const info = gl?.getExtension("WEBGL_debug_renderer_info");
    const name = info ? gl.getParameter(info.UNMASKED_RENDERER_WEBGL) : "";
    gl?.getExtension("WEBGL_lose_context")?.loseContext();
    return /swiftshader|llvmpipe|software|basic render/i.test(name);
  }

  return class {
    // With no graphics card, multisampling doubles the cost of a frame.
    static software = isSoftware();

    // A painter for the canvas, or null where there is no WebGL.
    static on(canvas) {
      const gl = canvas.getContext("webgl2", { stencil: true, alpha: false, antialias: !this.software });
      return gl && new this(gl);
    }

    constructor(gl) {
      Object.assign(this, { gl, programs: {}, arrays: new Map() });
    }

    begin(lens, background) {
      const gl = this.gl;
      this.lens = lens;
      gl.viewport(0, 0, gl.drawingBufferWidth, gl.drawingBufferHeight);
      gl.clearColor(...background, 1);
      gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT | gl.STENCIL_BUFFER_BIT);
      gl.enable(gl.DEPTH_TEST);
      gl.depthFunc(gl.LEQUAL);
      gl.blendFunc(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA);
    }

    draw(style, mesh, [red, green, blue, alpha = 1], options = {}) {
      const { pose = Mat.identity, size = 0, first = 0, count = mesh.indices.length } = options;
      if (count <= 0) return;
      const gl = this.gl, shader = (this.programs[style] ??= program(gl, STYLES[style]));
      if (!this.arrays.has(mesh)) this.arrays.set(mesh, upload(gl, mesh));
      gl.useProgram(shader.id);
      gl.bindVertexArray(this.arrays.get(mesh));
      gl.uniformMatrix4fv(shader.clipFromRoot, false, this.lens.clipFromRoot);
      gl.uniformMatrix4fv(shader.rootFromMesh, false, pose);
      gl.uniform3fv(shader.eye, this.lens.eye);
      gl.uniform3fv(shader.light, this.lens.light);
      gl.uniform4f(shader.colour, red, green, blue, alpha);
      gl.uniform1f(shader.size, size);
      gl.uniform1f(shader.density, this.lens.density);
      if (alpha < 1) gl.enable(gl.BLEND);
      else gl.disable(gl.BLEND);
      gl.drawElements(style === "dots" ? gl.POINTS : gl.TRIANGLES, count, gl.UNSIGNED_INT, 4 * first);
    }

    // What `paint` draws hides nothing that is drawn later.
    seeThrough(paint) {
      this.gl.depthMask(false);
      paint();
      this.gl.depthMask(true);
    }

    // What `paint` draws tints each pixel at most once.
    once(paint) {
      const gl = this.gl;
      gl.enable(gl.STENCIL_TEST);
      gl.stencilFunc(gl.EQUAL, 0, 255);
      gl.stencilOp(gl.KEEP, gl.KEEP, gl.INCR);
      paint();
      gl.disable(gl.STENCIL_TEST);
    }

    // Only the nearest surface of what `paint` draws shows.
    outermost(paint) {
      this.gl.colorMask(false, false, false, false);
      paint();
      this.gl.colorMask(true, true, true, true);
      paint();
    }
  };
})();
