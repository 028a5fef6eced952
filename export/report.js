// This is the page around the viewer: the verdict, the controls, the curve and the table.

const byId = (id) => document.getElementById(id);
const { columns, samples } = JSON.parse(byId("data").textContent);
const state = { sample: null, column: columns.includes("iou") ? "iou" : columns[0] };
const viewer = new Viewer(byId("view"));
// VIEWS has the azimuth and the elevation from which each side is seen.
const VIEWS = { iso: [-45, 35.26], "+x": [0, 0], "-x": [180, 0], "+y": [90, 0], "-y": [-90, 0], "+z": [-90, 90], "-z": [-90, -90] };
// A still view is drawn with FINE samples along a pixel's side, and one that is being dragged with COARSE.
const FINE = 2, COARSE = 1;

// append adds an element. Its text may be a user's, and so is never read as HTML.
function append(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function addRow(body, texts) {
  const row = append(body, "tr");
  for (const text of texts) append(row, "td", text);
  return row;
}

const isOK = (sample) => !sample.reason && (sample.verdict?.ok ?? true);
const worstCase = (sample) => sample.verdict?.cases?.reduce((a, b) => (a && a.peak_stress >= b.peak_stress ? a : b), null);

function showVerdict(sample) {
  const verdict = sample.verdict, faults = verdict?.faults ?? [], worst = worstCase(sample);
  byId("verdict").className = isOK(sample) ? "ok" : "fails";
  byId("badge").textContent = !isOK(sample) ? "Not ok" : verdict ? "Ok" : "Passes";
  byId("name").textContent = sample.id;
  for (const id of ["reasons", "figures", "case-rows", "limit-rows", "notes"]) byId(id).replaceChildren();
  if (sample.reason && sample.reason !== faults.join("; ")) append(byId("reasons"), "li", sample.reason);
  for (const fault of faults) append(byId("reasons"), "li", fault);
  if (verdict && isOK(sample)) append(byId("reasons"), "li", whyOK(verdict));
  const figures = {
    mass: verdict?.mass, volume: verdict?.volume, "peak stress": worst?.peak_stress, "safety factor": worst?.safety_factor,
    deflection: worst && Math.max(...verdict.cases.map((c) => c.max_displacement)), pieces: verdict?.pieces > 1 && verdict.pieces,
  };
  for (const [name, value] of Object.entries(figures).filter(([, value]) => value)) {
    const figure = append(byId("figures"), "div");
    append(figure, "dt", name);
    append(figure, "dd", format(value, name === "safety factor" ? 3 : 4));
  }
  for (const c of verdict?.cases ?? []) {
    const place = placeName(c.peak_at) + (c.singular ? `, at a ${c.singular}` : "");
    const texts = [c.name, format(c.peak_stress), place, format(c.max_displacement), format(c.safety_factor, 3), format(c.compliance_joule)];
    addRow(byId("case-rows"), texts).className = c.safety_factor < 1 ? "fails" : "";
  }
  for (const limit of verdict?.limits ?? []) addRow(byId("limit-rows"), [limit.name, ...[limit.value, limit.min, limit.max].map((v) => format(v))]);
  byId("cases").hidden = !worst;
  byId("limits").hidden = !verdict?.limits;
  for (const note of [...(verdict?.notes ?? []), howChecked(verdict)]) append(byId("notes"), "li", note);
}

function whyOK(verdict) {
  const findings = [verdict.pieces === 1 ? "is one piece" : "holds together", "carries its loads"];
  const hasYield = verdict.cases?.some((c) => c.safety_factor);
  if (hasYield) findings.push("stays below its yield stress");
  if (verdict.limits) findings.push("keeps its limits");
  const last = findings.pop();
  return `The part ${findings.join(", ")} and ${last}.${hasYield ? "" : " Its strength is not judged."}`;
}

function howChecked(verdict) {
  if (!verdict) return "This page holds no check of this sample's part.";
  const grid = verdict.refine > 1 ? `checked on a grid ${verdict.refine} times finer than the design's` : "estimated on the design's own grid";
  return `The part was ${grid}. All figures are in the problem's units.`;
}

// drawView first reads the controls.
function drawView(fineness = FINE) {
  const view = state.sample.view, axis = "xyz".indexOf(byId("cut-axis").value || "none");
  viewer.field = viewer.mesh?.fields[byId("colour").value] ?? null;
  viewer.cut = view && axis >= 0 ? { axis, at: view.lo[axis] + Number(byId("cut-share").value) * viewer.mesh.size[axis] } : null;
  viewer.draw(fineness);
  byId("probe").textContent = "";
  byId("cut-share").disabled = !viewer.cut;
  byId("cut-place").textContent = viewer.cut ? `showing ${"xyz"[axis]} ${viewer.removedSide() > 0 ? "≤" : "≥"} ${format(viewer.cut.at)}` : "";
}

function showView(sample) {
  const view = sample.view, chosen = byId("colour").selectedOptions[0]?.text, hadFields = viewer.mesh?.fields.length > 0;
  const isFirst = !viewer.mesh;
  viewer.mesh = view && unpack(view);
  const options = [...(viewer.mesh?.fields ?? []).map((field, i) => new Option(field.name, i)), new Option("plain", "plain")];
  byId("colour").replaceChildren(...options);
  byId("colour").selectedIndex = hadFields ? Math.max(0, options.findIndex((option) => option.text === chosen)) : 0;
  byId("shown").textContent = !view ? "" : (view.isPart ? "The part" : "The design's voxels") + (view.isSimplified ? ", simplified." : ".");
  viewer.lookFrom(...(view && isFirst ? firstView(view) : [viewer.azimuth, viewer.elevation]));
  drawView();
}

function firstView(view) {
  const [x, y, z] = viewer.mesh.size;
  if (view.isFlat) return VIEWS["+z"];
  return 3 * z <= Math.min(x, y) ? [-62, 55] : [-63, 26];
}

// A run shows its history; an evaluation shows the sorted values of the column that was last clicked.
function drawCurve() {
  const context = byId("curve").getContext("2d"), history = state.sample.history;
  // The canvas has two samples along a pixel's side.
  context.setTransform(2, 0, 0, 2, 0, 0);
  context.clearRect(0, 0, context.canvas.width, context.canvas.height);
  Object.assign(context, { font: FONT, fillStyle: INKS.text, textAlign: "left", textBaseline: "middle" });
  const values = history ?? samples.map((s) => s.values[state.column]).filter((v) => v != null).sort((a, b) => a - b);
  context.fillText(history ? "compliance by iteration" : `${state.column} of the samples, in rising order`, 12, 16);
  byId("curve").hidden = values.length < 2;
  if (values.length < 2) return;
  const lo = values.reduce((a, b) => Math.min(a, b)), hi = values.reduce((a, b) => Math.max(a, b));
  const [warp, unwarp] = lo > 0 && hi > 10 * lo ? [Math.log, Math.exp] : [Number, Number], span = warp(hi) - warp(lo);
  const x = (i) => 84 + (270 * i) / Math.max(1, values.length - 1), y = (v) => 265 - (225 * (warp(v) - warp(lo))) / (span || 1);
  context.textAlign = "right";
  for (const share of span ? [0, 0.25, 0.5, 0.75, 1] : [0]) {
    context.fillStyle = "#e3e3e3";
    context.fillRect(84, 265 - 225 * share, 270, 1);
    context.fillStyle = "#222";
    context.fillText(format(unwarp(warp(lo) + share * span), 3), 78, 265 - 225 * share);
  }
  context.fillText("1", 88, 284);
  context.fillText(values.length, 358, 284);
  Object.assign(context, { strokeStyle: "#1f77b4", lineWidth: 2, fillStyle: "#e67e22" });
  context.beginPath();
  values.forEach((v, i) => context.lineTo(x(i), y(v)));
  context.stroke();
  const own = history ? values.length - 1 : values.indexOf(state.sample.values[state.column]);
  if (own >= 0) context.fillRect(x(own) - 4, y(values[own]) - 4, 8, 8);
}

function select(sample) {
  state.sample?.row.setAttribute("aria-selected", false);
  sample.row.setAttribute("aria-selected", true);
  state.sample = sample;
  showVerdict(sample);
  showView(sample);
  drawCurve();
}

function addColumn(name, key) {
  const head = byId("head").appendChild(document.createElement("th"));
  head.textContent = name;
  head.onclick = () => {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of byId("head").children) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const order = (a, b) => (a == null) - (b == null) || sign * (typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : a - b);
    for (const sample of [...samples].sort((a, b) => order(key(a), key(b)))) byId("rows").append(sample.row);
    if (columns.includes(name)) state.column = name;
    drawCurve();
  };
}

function fillTable() {
  const hasMass = samples.some((s) => s.verdict?.mass);
  // The part's figures come before the samples' own values, which may have the same names.
  const figures = [
    [hasMass ? "part's mass" : "part's volume", (s) => (hasMass ? s.verdict?.mass : s.verdict?.volume)],
    ["peak stress", (s) => worstCase(s)?.peak_stress],
    ["safety factor", (s) => worstCase(s)?.safety_factor],
  ].filter(([, key]) => samples.some((s) => key(s) != null));
  const numbers = [...figures, ...columns.map((name) => [name, (s) => s.values[name]])];
  const partOf = (s) => s.verdict && (s.verdict.ok ? "ok" : "not ok");
  addColumn("id", (s) => s.id);
  addColumn("failure", (s) => s.reason || null);
  addColumn("part", partOf);
  for (const [name, key] of numbers) addColumn(name, key);
  for (const sample of samples) {
    sample.row = addRow(byId("rows"), [sample.id, sample.reason, partOf(sample) ?? "–", ...numbers.map(([, key]) => format(key(sample)))]);
    sample.row.cells[1].title = sample.reason;
    sample.row.className = isOK(sample) ? "" : "fails";
    sample.row.onclick = () => select(sample);
  }
}

function wireControls() {
  for (const [name, angles] of Object.entries(VIEWS)) {
    append(byId("views"), "button", name).onclick = () => {
      viewer.lookFrom(...angles);
      drawView();
    };
  }
  byId("colour").onchange = byId("cut-axis").onchange = byId("cut-share").onchange = () => drawView();
  byId("cut-share").oninput = () => drawView(COARSE);
  const canvas = byId("view");
  let grip = null;
  canvas.onpointerdown = (event) => {
    grip = { x: event.clientX, y: event.clientY, azimuth: viewer.azimuth, elevation: viewer.elevation };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointerup = canvas.onpointercancel = () => {
    grip = null;
    drawView();
  };
  canvas.onpointermove = (event) => {
    const box = canvas.getBoundingClientRect(), zoom = viewer.width / box.width, degreesPerPixel = 0.5;
    if (!grip) {
      byId("probe").textContent = viewer.probe(zoom * (event.clientX - box.left), zoom * (event.clientY - box.top));
      return;
    }
    const elevation = grip.elevation + degreesPerPixel * (event.clientY - grip.y);
    viewer.lookFrom(grip.azimuth - degreesPerPixel * (event.clientX - grip.x), Math.max(-90, Math.min(90, elevation)));
    drawView(COARSE);
  };
}

fillTable();
byId("sample").hidden = samples.length === 0;
if (samples.length > 0) {
  wireControls();
  select(samples.find((s) => s.reason) ?? samples[0]);
}
