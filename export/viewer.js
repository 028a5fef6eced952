"use strict";
// The viewer draws a view of view.go into a canvas. It has a depth buffer of its own, so that it works without WebGL.

const VIRIDIS = [
  [68, 1, 84], [71, 45, 123], [59, 82, 139], [44, 114, 142], [33, 145, 140], [40, 174, 128], [94, 201, 98], [173, 220, 48], [253, 231, 37],
];
const INKS = { part: [240, 180, 75], cut: [176, 180, 188], support: "#1e6ee6", load: "#e12d28", text: "#222" };
const FONT = "13px system-ui, sans-serif";
// Triangles that meet at more than 35° are shaded apart.
const CREASE_COSINE = 0.82;
// These are in pixels. A jump in height of OUTLINE_STEP is drawn as a line, and marks keep PEAK_ROOM from the peak.
const OUTLINE_STEP = 5, PEAK_ROOM = 16, HEIGHT_SLACK = 5, LEGEND_WIDTH = 96, MARGIN = 46;

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const plus = (a, b, times = 1) => a.map((x, i) => x + times * b[i]);
const bytesOf = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

function format(value, digits = 4) {
  if (value == null) return "–";
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return size !== 0 && (size < 1e-3 || size >= 1e6) ? rounded.toExponential() : rounded.toString();
}

// placeName writes as 0 what rounding has left a hair off it.
function placeName(point) {
  const size = Math.max(...point.map(Math.abs));
  return `(${point.map((x) => format(Math.abs(x) < 1e-4 * size ? 0 : x)).join(", ")})`;
}

// RAMP has the colour of each byte of a field.
const RAMP = Array.from({ length: 256 }, (_, byte) => {
  const at = (byte / 255) * (VIRIDIS.length - 1), below = Math.min(Math.floor(at), VIRIDIS.length - 2);
  return VIRIDIS[below].map((channel, c) => channel + (at - below) * (VIRIDIS[below + 1][c] - channel));
});

// unpack returns a view's mesh, with its points counted from its middle.
function unpack(view) {
  const size = plus(view.hi, view.lo, -1), packed = new DataView(bytesOf(view.vertices).buffer);
  const points = new Float32Array(packed.byteLength / 2).map((_, i) => (packed.getUint16(2 * i, true) / 65535 - 0.5) * size[i % 3]);
  const corners = [];
  let number = 0, weight = 1;
  for (const byte of bytesOf(view.triangles)) {
    number += (byte & 127) * weight;
    weight *= 128;
    if (byte < 128) {
      corners.push((corners[corners.length - 3] ?? 0) + (number % 2 ? -(number + 1) / 2 : number / 2));
      number = 0;
      weight = 1;
    }
  }
  return {
    points, corners: Int32Array.from(corners), normals: cornerNormals(points, corners), size, middle: plus(view.lo, size, 0.5),
    fields: (view.fields ?? []).map((field) => ({ ...field, values: bytesOf(field.values) })), marks: view.marks ?? [],
  };
}

// cornerNormals gives each corner the mean normal of the triangles at its vertex that no crease parts from its own.
function cornerNormals(points, corners) {
  const pointOf = (corner) => [0, 1, 2].map((axis) => points[3 * corners[corner] + axis]);
  const faces = [], around = Array.from({ length: points.length / 3 }, () => []);
  for (let first = 0; first < corners.length; first += 3) {
    const a = pointOf(first), u = plus(pointOf(first + 1), a, -1), v = plus(pointOf(first + 2), a, -1);
    const normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
    const face = { normal, length: Math.sqrt(dot(normal, normal)) };
    faces.push(face);
    for (let k = 0; k < 3; k++) around[corners[first + k]].push(face);
  }
  const normals = new Float32Array(3 * corners.length);
  corners.forEach((vertex, corner) => {
    const own = faces[Math.floor(corner / 3)], sum = [0, 0, 0];
    for (const other of around[vertex]) {
      if (dot(own.normal, other.normal) < CREASE_COSINE * own.length * other.length) continue;
      for (let axis = 0; axis < 3; axis++) sum[axis] += other.normal[axis];
    }
    const length = Math.sqrt(dot(sum, sum)) || 1;
    for (let axis = 0; axis < 3; axis++) normals[3 * corner + axis] = sum[axis] / length;
  });
  return normals;
}

// A Camera is a parallel projection from an azimuth and an elevation, in degrees.
class Camera {
  constructor(azimuth, elevation) {
    const [a, e] = [azimuth, elevation].map((degrees) => (degrees * Math.PI) / 180);
    this.right = [-Math.sin(a), Math.cos(a), 0];
    this.up = [-Math.sin(e) * Math.cos(a), -Math.sin(e) * Math.sin(a), Math.cos(e)];
    this.toward = [Math.cos(e) * Math.cos(a), Math.cos(e) * Math.sin(a), Math.sin(e)];
  }

  // fit returns the scale at which a box fills a frame.
  fit(size, width, height) {
    const across = (direction) => dot(direction.map(Math.abs), size);
    return Math.min(width / across(this.right), height / across(this.up));
  }
}

// A Frame has what each sample shows: its height toward the viewer, its byte of the field, and its brightness.
class Frame {
  constructor(columns, rows) {
    Object.assign(this, { columns, rows });
    this.heights = new Float32Array(columns * rows).fill(-Infinity);
    this.values = new Uint8ClampedArray(columns * rows);
    this.lights = new Float32Array(columns * rows);
    // windings counts how often a line of sight leaves the part behind the cut, less how often it enters: 1 on the cut's face.
    this.windings = new Int8Array(columns * rows);
  }

  // fill draws a triangle whose corners have x, y, height, beyond (positive where the cut removes it), value and light.
  fill(a, b, c, area) {
    const sample = (coordinate, count) => Math.min(Math.max(Math.ceil(coordinate - 0.5), 0), count);
    const crossing = (upper, lower, y) => upper.x + (lower.x - upper.x) * ((y - upper.y) / (lower.y - upper.y));
    let top = a, middle = b, bottom = c;
    if (top.y > middle.y) [top, middle] = [middle, top];
    if (middle.y > bottom.y) [middle, bottom] = [bottom, middle];
    if (top.y > middle.y) [top, middle] = [middle, top];
    for (let y = sample(top.y, this.rows), end = sample(bottom.y, this.rows); y < end; y++) {
      const level = y + 0.5, one = sample(crossing(top, bottom, level), this.columns);
      const other = sample(level < middle.y ? crossing(top, middle, level) : crossing(middle, bottom, level), this.columns);
      for (let x = Math.min(one, other); x < Math.max(one, other); x++) {
        const dx = x + 0.5 - a.x, dy = level - a.y, i = y * this.columns + x;
        const ofB = (dx * (c.y - a.y) - dy * (c.x - a.x)) / area, ofC = (dy * (b.x - a.x) - dx * (b.y - a.y)) / area, ofA = 1 - ofB - ofC;
        if (ofA * a.beyond + ofB * b.beyond + ofC * c.beyond > 0) continue;
        this.windings[i] += area > 0 ? 1 : -1;
        const height = ofA * a.height + ofB * b.height + ofC * c.height;
        if (area > 0 || height <= this.heights[i]) continue;
        this.heights[i] = height;
        this.values[i] = ofA * a.value + ofB * b.value + ofC * c.value;
        this.lights[i] = ofA * a.light + ofB * b.light + ofC * c.light;
      }
    }
  }
}

// A Viewer shows its mesh, coloured by its field or plain, and opened by its cut, {axis, at}, unless that is null.
class Viewer {
  constructor(canvas) {
    Object.assign(this, { canvas, width: canvas.width, height: canvas.height, mesh: null, field: null, cut: null });
    Object.assign(this, { azimuth: 0, elevation: 0, scale: 1 });
  }

  lookFrom(azimuth, elevation) {
    Object.assign(this, { azimuth, elevation });
    if (!this.mesh) return;
    this.scale = new Camera(azimuth, elevation).fit(this.mesh.size, this.width - LEGEND_WIDTH - 2 * MARGIN, this.height - 2 * MARGIN);
  }

  // project takes a point of the problem to pixels.
  project(point) {
    const offset = plus(point, this.mesh.middle, -1), { right, up, toward } = this.camera;
    return {
      x: (this.width - LEGEND_WIDTH) / 2 + this.scale * dot(offset, right),
      y: this.height / 2 - this.scale * dot(offset, up),
      height: this.scale * dot(offset, toward),
    };
  }

  // removedSide is 1 if the cut removes the upper side of its axis, and else -1: it is the side of the viewer.
  removedSide() {
    return this.camera.toward[this.cut.axis] < -1e-9 ? -1 : 1;
  }

  beyond(point) {
    return this.cut ? this.removedSide() * (point[this.cut.axis] - this.cut.at) : 0;
  }

  // draw takes so many samples along a pixel's side.
  draw(fineness) {
    this.fineness = fineness;
    this.canvas.width = fineness * this.width;
    this.canvas.height = fineness * this.height;
    const context = this.canvas.getContext("2d");
    context.scale(fineness, fineness);
    Object.assign(context, { font: FONT, fillStyle: INKS.text, textBaseline: "middle" });
    this.camera = new Camera(this.azimuth, this.elevation);
    if (!this.mesh) {
      context.fillText("This page holds no view of this sample.", 20, 30);
      return;
    }
    this.frame = new Frame(this.canvas.width, this.canvas.height);
    this.drawTriangles();
    this.drawCutFace();
    context.putImageData(this.colours(), 0, 0);
    for (const mark of this.mesh.marks) this.drawMark(context, mark);
    if (this.field?.peakAt) this.drawPeak(context);
    if (this.field) this.drawLegend(context);
    this.drawAxes(context);
  }

  drawTriangles() {
    const { points, corners, normals, middle } = this.mesh, { right, up, toward } = this.camera;
    const key = plus(plus(toward, up, 0.8), right, -0.5), centre = this.project(middle), scale = this.scale;
    const along = (array, i, direction) => array[3 * i] * direction[0] + array[3 * i + 1] * direction[1] + array[3 * i + 2] * direction[2];
    const cutNormal = [0, 1, 2].map((axis) => (axis === this.cut?.axis ? this.removedSide() : 0)), middleBeyond = this.beyond(middle);
    const vertices = Array.from({ length: points.length / 3 }, (_, v) => ({
      x: this.fineness * (centre.x + scale * along(points, v, right)), y: this.fineness * (centre.y - scale * along(points, v, up)),
      height: scale * along(points, v, toward), beyond: middleBeyond + along(points, v, cutNormal),
      value: this.field?.values[v] ?? 0, light: 0.5,
    }));
    // The brightness is 1 for a surface that faces the viewer, which so has the legend's colour.
    const light = (corner) => 0.48 + 0.12 * Math.abs(along(normals, corner, toward)) + 0.4 * Math.max(0, along(normals, corner, key));
    for (let first = 0; first < corners.length; first += 3) {
      const a = vertices[corners[first]], b = vertices[corners[first + 1]], c = vertices[corners[first + 2]];
      // With y down, the area is negative for a triangle that faces the viewer. The others count only for a cut.
      const area = (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y);
      if (area === 0 || (area > 0 && !this.cut)) continue;
      a.light = light(first);
      b.light = light(first + 1);
      c.light = light(first + 2);
      this.frame.fill(a, b, c, area);
    }
  }

  drawCutFace() {
    const { windings, heights, lights, columns } = this.frame, slope = this.cut && this.camera.toward[this.cut.axis];
    if (!(Math.abs(slope) > 1e-6)) {
      windings.fill(0);
      return;
    }
    for (let i = 0; i < windings.length; i++) {
      if (windings[i] <= 0) continue;
      const x = ((i % columns) + 0.5) / this.fineness, y = (Math.floor(i / columns) + 0.5) / this.fineness;
      heights[i] = (this.scale * (this.cut.at - this.unproject(x, y, 0)[this.cut.axis])) / slope;
      // The face is hatched, as in a drawing.
      lights[i] = (x + y) % 8 < 1.2 ? 0.7 : 1;
    }
  }

  unproject(x, y, height) {
    const { right, up, toward } = this.camera, across = x - (this.width - LEGEND_WIDTH) / 2, above = this.height / 2 - y;
    return this.mesh.middle.map((middle, axis) => middle + (across * right[axis] + above * up[axis] + height * toward[axis]) / this.scale);
  }

  colours() {
    const { columns, rows, heights, values, lights, windings } = this.frame, image = new ImageData(columns, rows), data = image.data;
    const step = (OUTLINE_STEP * 2) / this.fineness;
    data.fill(255);
    for (let i = 0; i < heights.length; i++) {
      if (heights[i] === -Infinity) continue;
      const ink = windings[i] > 0 ? INKS.cut : this.field ? RAMP[values[i]] : INKS.part;
      const isOutline = Math.min(heights[i - 1], heights[i + 1], heights[i - columns], heights[i + columns]) < heights[i] - step;
      const light = isOutline ? 0.45 * lights[i] : lights[i], white = 255 * Math.max(light - 1, 0), share = 1 - Math.abs(light - 1);
      for (let channel = 0; channel < 3; channel++) data[4 * i + channel] = white + share * ink[channel];
    }
    return image;
  }

  sampleAt(x, y) {
    const column = Math.floor(x * this.fineness), row = Math.floor(y * this.fineness), { columns, rows } = this.frame;
    return column >= 0 && column < columns && row >= 0 && row < rows ? row * columns + column : -1;
  }

  hides(at) {
    return this.frame.heights[this.sampleAt(at.x, at.y)] > at.height + HEIGHT_SLACK;
  }

  // probe says what is drawn at a pixel, or returns "".
  probe(x, y) {
    const i = this.mesh ? this.sampleAt(x, y) : -1;
    if (i < 0 || this.frame.heights[i] === -Infinity) return "";
    const place = placeName(this.unproject(x, y, this.frame.heights[i]));
    if (this.frame.windings[i] > 0) return `the cut's face at ${place}`;
    return this.field ? `${this.field.name} ${format((this.field.top * this.frame.values[i]) / 255, 3)} at ${place}` : place;
  }

  // drawMark leaves out one that is cut away or points at the viewer, and a support that is behind the part.
  drawMark(context, mark) {
    const root = this.project(mark.at), ahead = this.project(plus(mark.at, mark.out, 1 / this.scale));
    const seen = Math.hypot(ahead.x - root.x, ahead.y - root.y), length = mark.isLoad ? 34 : 10;
    if (seen < 0.25 || this.beyond(mark.acts) > mark.reach) return;
    const peak = this.field?.peakAt && this.project(this.field.peakAt);
    let gap = peak ? Math.max(0, PEAK_ROOM - Math.hypot(peak.x - root.x, peak.y - root.y)) : 0;
    const isHidden = (pixels) => this.hides(this.project(plus(mark.at, mark.out, pixels / seen / this.scale)));
    // An arrow slides along its line until it comes into view.
    while (mark.isLoad && (isHidden(gap + 2) || isHidden(gap + length / 2))) gap += 2;
    if (isHidden(gap + length / 2)) return;
    context.save();
    context.translate(root.x, root.y);
    context.rotate(Math.atan2(ahead.y - root.y, ahead.x - root.x));
    context.translate(gap, 0);
    if (mark.pulls) context.transform(-1, 0, 0, 1, length, 0);
    context.fillStyle = mark.isLoad ? INKS.load : INKS.support;
    context.fill(new Path2D(mark.isLoad ? `M0 0 L8 3.2 V0.8 H${length} V-0.8 H8 V-3.2 Z` : `M0 0 L${length} 4 V-4 Z`));
    context.restore();
  }

  drawPeak(context) {
    const at = this.project(this.field.peakAt), radius = 9;
    const isCutAway = this.scale * this.beyond(this.field.peakAt) > HEIGHT_SLACK, isHidden = this.hides(at);
    const label = `peak ${format(this.field.top)}${isCutAway ? " (cut away)" : isHidden ? " (hidden)" : ""}`;
    // The label is in the margin above or below, where it covers nothing.
    const width = context.measureText(label).width + 12, y = at.y < this.height / 2 ? 18 : this.height - 18;
    // Its leader slants inward, since arrows are often upright.
    const x = at.x + (2 * at.x < this.width - LEGEND_WIDTH ? 1 : -1) * Math.max(70, width / 2 + 20);
    const angle = Math.atan2(y - at.y, x - at.x), ring = new Path2D(), leader = new Path2D();
    ring.arc(at.x, at.y, radius, 0, 2 * Math.PI);
    leader.moveTo(at.x + radius * Math.cos(angle), at.y + radius * Math.sin(angle));
    leader.lineTo(x, y);
    context.save();
    Object.assign(context, { strokeStyle: "white", lineWidth: 3.2 });
    for (const path of [ring, leader]) context.stroke(path);
    Object.assign(context, { strokeStyle: INKS.text, lineWidth: 1.2, fillStyle: "white", textAlign: "center" });
    context.stroke(leader);
    context.fillRect(x - width / 2, y - 10, width, 20);
    context.strokeRect(x - width / 2, y - 10, width, 20);
    context.setLineDash(isCutAway || isHidden ? [3, 3] : []);
    context.stroke(ring);
    context.fillStyle = INKS.text;
    context.fillText(label, x, y + 1);
    context.restore();
  }

  drawLegend(context) {
    const left = this.width - LEGEND_WIDTH + 8, bottom = this.height - MARGIN, height = this.height - 2 * MARGIN;
    const gradient = context.createLinearGradient(0, bottom, 0, bottom - height);
    VIRIDIS.forEach((colour, i) => gradient.addColorStop(i / (VIRIDIS.length - 1), `rgb(${colour})`));
    context.fillStyle = gradient;
    context.fillRect(left, bottom - height, 14, height);
    context.fillStyle = INKS.text;
    for (const share of [0, 0.25, 0.5, 0.75, 1]) context.fillText(format(share * this.field.top), left + 20, bottom - share * height);
  }

  drawAxes(context) {
    const x = 42, y = this.height - 42;
    Object.assign(context, { fillStyle: INKS.text, strokeStyle: INKS.text, textAlign: "center" });
    [..."xyz"].forEach((name, axis) => {
      const dx = this.camera.right[axis], dy = -this.camera.up[axis], seen = Math.hypot(dx, dy);
      if (seen < 0.2) return;
      context.stroke(new Path2D(`M${x} ${y} l${22 * dx} ${22 * dy}`));
      context.fillText(name, x + (22 + 8 / seen) * dx, y + (22 + 8 / seen) * dy);
    });
  }
}
