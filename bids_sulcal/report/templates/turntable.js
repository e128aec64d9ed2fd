"use strict";
/** The arrays that turntable.py packed, by name. */
async function readMesh(hemi) {
  const bytes = new Uint8Array(await unpack(`mesh-${hemi}`)), mesh = { ...data.meshes[hemi] };
  let start = 0;
  for (const [name, size] of mesh.sizes) {
    const array = mesh[name] = new Int32Array(size);
    for (let k = 0, at = start, value = 0; k < size; k++, at++) {
      const step = bytes[at] | bytes[at + size] << 8 | bytes[at + 2 * size] << 16 | bytes[at + 3 * size] << 24;
      array[k] = value += (step >>> 1) ^ -(step & 1);
    }
    start += 4 * size;
  }
  const count = mesh.faces.length / 3;
  for (let k = count; k < 3 * count; k++) mesh.faces[k] += mesh.faces[k % count];
  return mesh;
}

const thirds = (array) => [0, 1, 2].map((k) => array.subarray(k * array.length / 3, (k + 1) * array.length / 3));

/** A mesh on a canvas, turned by dragging. It is drawn without WebGL, which remote desktops often lack. */
class Turntable {
  constructor(canvas, onPoint) {
    this.canvas = canvas;
    canvas.onpointerdown = ({ pointerId }) => canvas.setPointerCapture(pointerId);
    canvas.onpointerup = () => this.later(devicePixelRatio);
    canvas.onpointermove = ({ buttons, movementX, movementY, offsetX, offsetY }) => {
      if (!buttons) return onPoint(this.vertexAt(offsetX, offsetY));
      this.move(movementX / 150, movementY / 150, 1);
      this.later(1);
    };
    // The wheel alone scrolls the page. A pinch on a touchpad comes with Ctrl.
    canvas.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.move(0, 0, Math.exp(-event.deltaY / 400));
      this.later(devicePixelRatio);
    };
    canvas.onkeydown = (event) => {
      const step = { ArrowLeft: [-0.2, 0, 1], ArrowRight: [0.2, 0, 1], ArrowUp: [0, -0.2, 1], ArrowDown: [0, 0.2, 1], "+": [0, 0, 1.25], "=": [0, 0, 1.25], "-": [0, 0, 0.8] }[event.key];
      if (!step && event.key !== "Home" || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      step ? (this.move(...step), this.draw(devicePixelRatio)) : this.reset();
      onPoint(this.vertexAt(canvas.clientWidth / 2, canvas.clientHeight / 2));
    };
    new ResizeObserver(() => this.later(devicePixelRatio)).observe(canvas);
  }

  /** Another mesh is first seen from the azimuth `home`. */
  show(mesh, surface, layer, home) {
    const isNew = mesh !== this.mesh;
    Object.assign(this, { mesh, surface, layer, home });
    isNew ? this.reset() : this.draw(devicePixelRatio);
  }

  reset() {
    Object.assign(this, { azimuth: this.home, elevation: 0.1, zoom: 1, marked: 0 });
    this.draw(devicePixelRatio);
  }

  move(round, up, factor) {
    this.azimuth += round;
    this.elevation = Math.max(-Math.PI / 2, Math.min(this.elevation + up, Math.PI / 2));
    this.zoom = Math.max(0.5, Math.min(this.zoom * factor, 6));
  }

  /** Turn to the sulcus of that number, and let the others fade. */
  face(number) {
    const [x, y, z] = this.normals(thirds(this.mesh[this.surface])).map((own) => own.reduce((sum, part, v) => sum + part * (this.mesh[`sulcus ${this.layer}`][v] === number), 0));
    Object.assign(this, { azimuth: Math.atan2(y, -x), elevation: Math.atan2(z, Math.hypot(x, y)), zoom: 1, marked: number });
    this.draw(devicePixelRatio);
  }

  later(density) {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw(density));
  }

  vertexAt(x, y) {
    const { width, clientWidth } = this.canvas, density = width / clientWidth;
    return this.shown?.[Math.floor(y * density) * width + Math.floor(x * density)] ?? -1;
  }

  /** Column, row and distance of points, in pixels. At azimuth 0 the eye is on the left. */
  project(points) {
    const { width, height } = this.canvas, [x, y, z] = thirds(points), seen = thirds(new Float32Array(points.length));
    const scale = this.zoom * Math.min(0.95 * width, 1.25 * height) / this.mesh.length;
    const [ca, sa, ce, se] = [this.azimuth, this.elevation].flatMap((angle) => [Math.cos(angle), Math.sin(angle)]);
    for (let v = 0; v < x.length; v++) {
      const away = ca * x[v] - sa * y[v];
      seen[0][v] = width / 2 - scale * (sa * x[v] + ca * y[v]);
      seen[1][v] = height / 2 - scale * (ce * z[v] + se * away);
      seen[2][v] = scale * (ce * away - se * z[v]);
    }
    return seen;
  }

  normals([x, y, z]) {
    const [i, j, k] = thirds(this.mesh.faces), [nx, ny, nz] = thirds(new Float32Array(3 * x.length));
    for (let f = 0; f < i.length; f++) {
      const a = i[f], b = j[f], c = k[f];
      const px = x[b] - x[a], py = y[b] - y[a], pz = z[b] - z[a], qx = x[c] - x[a], qy = y[c] - y[a], qz = z[c] - z[a];
      for (const v of [a, b, c]) {
        nx[v] += py * qz - pz * qy;
        ny[v] += pz * qx - px * qz;
        nz[v] += px * qy - py * qx;
      }
    }
    return [nx, ny, nz];
  }

  /** Red, green and blue of each vertex, lit from above the eye. */
  lit([x, y, z]) {
    const [nx, ny, nz] = this.normals([x, y, z]), sulci = this.mesh[`sulcus ${this.layer}`], faded = (v) => this.marked && sulci && sulci[v] !== this.marked;
    const palette = this.mesh.palettes[this.layer], index = this.mesh[`colour ${this.layer}`];
    const light = x.map((_, v) => 0.42 + 0.6 * Math.abs(0.25 * nx[v] + 0.4 * ny[v] + 0.88 * nz[v]) / (Math.hypot(nx[v], ny[v], nz[v]) || 1));
    return [0, 1, 2].map((part) => light.map((own, v) => own * (faded(v) ? 185 + 0.2 * palette[index[v]][part] : palette[index[v]][part])));
  }

  draw(density) {
    const { canvas, mesh } = this;
    if (!mesh) return;
    const width = canvas.width = Math.round(density * canvas.clientWidth), height = canvas.height = Math.round(density * canvas.clientHeight);
    const pen = canvas.getContext("2d"), image = pen.createImageData(width, height), pixels = image.data.fill(255);
    const distance = new Float32Array(width * height).fill(Infinity), shown = this.shown = new Int32Array(width * height).fill(-1);
    const [x, y, z] = this.project(mesh[this.surface]), [red, green, blue] = this.lit([x, y, z]), [i, j, k] = thirds(mesh.faces);
    for (let f = 0; f < i.length; f++) {
      const a = i[f], b = j[f], c = k[f];
      const bx = x[b] - x[a], by = y[b] - y[a], cx = x[c] - x[a], cy = y[c] - y[a], area = bx * cy - by * cx;
      const left = Math.max(Math.ceil(Math.min(x[a], x[b], x[c])), 0), right = Math.min(Math.max(x[a], x[b], x[c]), width - 1);
      const top = Math.max(Math.ceil(Math.min(y[a], y[b], y[c])), 0), bottom = Math.min(Math.max(y[a], y[b], y[c]), height - 1);
      for (let row = top; row <= bottom; row++) {
        for (let column = left; column <= right; column++) {
          const u = ((column - x[a]) * cy - (row - y[a]) * cx) / area, v = ((row - y[a]) * bx - (column - x[a]) * by) / area;
          const w = 1 - u - v, p = row * width + column, here = w * z[a] + u * z[b] + v * z[c];
          if (!(u > -1e-4 && v > -1e-4 && w > -1e-4 && here < distance[p])) continue;
          distance[p] = here;
          shown[p] = w > u && w > v ? a : u > v ? b : c;
          pixels[4 * p] = w * red[a] + u * red[b] + v * red[c];
          pixels[4 * p + 1] = w * green[a] + u * green[b] + v * green[c];
          pixels[4 * p + 2] = w * blue[a] + u * blue[b] + v * blue[c];
        }
      }
    }
    pen.putImageData(image, 0, 0);
    this.stroke(pen, distance, density);
  }

  /** The layer's lines, where they are in sight. */
  stroke(pen, distance, density) {
    const { width, height } = this.canvas, slack = this.zoom * Math.min(width, height) / 90;
    for (const name of Object.keys(this.mesh).filter((key) => key.startsWith(`stroke ${this.surface} ${this.layer} `))) {
      const [x, y, z] = this.project(this.mesh[name]), starts = new Set(this.mesh[name.replace("stroke", "ends")]);
      const inSight = (p) => z[p] <= distance[Math.round(y[p]) * width + Math.round(x[p])] + slack;
      Object.assign(pen, { strokeStyle: name.split(" ")[3], lineWidth: 2.5 * density, lineJoin: "round", lineCap: "round" });
      pen.beginPath();
      for (let p = 0; p < x.length; p++) {
        if (inSight(p)) pen[p && !starts.has(p) && inSight(p - 1) ? "lineTo" : "moveTo"](x[p], y[p]);
      }
      pen.stroke();
    }
  }
}
