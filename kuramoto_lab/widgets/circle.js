// Oscillators on a circle, beside their frequencies. Playing needs nothing from the kernel.

const [WIDTH, HEIGHT] = [790, 290];
const RING = { x: 165, y: 148, radius: 108 };
const CHART = { left: 385, right: 610, top: 14, bottom: 240 };

const onRing = (angle, reach = 1) => [
  RING.x + reach * RING.radius * Math.cos(angle),
  RING.y - reach * RING.radius * Math.sin(angle),
];
const across = (share) => CHART.left + share * (CHART.right - CHART.left);
const up = (share) => CHART.bottom + share * (CHART.top - CHART.bottom);

// Bytes, as a row of numbers for each sample.
function rows(bytes, width) {
  return Array.from({ length: bytes.byteLength / 8 / width }, (_, row) =>
    Array.from({ length: width }, (_, i) => bytes.getFloat64(8 * (row * width + i), true)),
  );
}

function drawChart(svg, scene, look) {
  const axis = { fill: "none", stroke: look.arrow };
  const middle = { "text-anchor": "middle" };
  shape(svg, "path", { d: `M${CHART.left},${CHART.top}V${CHART.bottom}H${CHART.right}`, ...axis });
  for (const share of [0, 1 / 3, 2 / 3, 1]) {
    shape(svg, "path", { d: `M${across(share)},${CHART.bottom}v4`, ...axis });
    const time = Number((share * scene.until).toPrecision(3));
    label(svg, time, { x: across(share), y: CHART.bottom + 15, ...middle });
  }
  for (const [share, text] of scene.ticks) {
    shape(svg, "path", { d: `M${CHART.left},${up(share)}h-4`, ...axis });
    label(svg, text.replace("-", "−"), { x: CHART.left - 7, y: up(share), "text-anchor": "end" });
  }
  label(svg, "time (s)", { x: across(0.5), y: CHART.bottom + 35, ...middle });
  const transform = `translate(${CHART.left - 54},${up(0.5)}) rotate(-90)`;
  label(svg, "frequency dθ/dt (rad/s)", { transform, ...middle });

  const heights = rows(scene.heights, scene.names.length);
  scene.colours.forEach((stroke, i) => {
    const points = heights.map((row, k) => [across(k / (heights.length - 1)), up(row[i])]);
    shape(svg, "polyline", { points: points.join(" "), fill: "none", stroke, "stroke-width": 1.6 });
  });
  scene.keys.forEach((key, i) => {
    const y = up(0.5) + 20 * (i - (scene.keys.length - 1) / 2);
    const stroke = scene.colours[i];
    shape(svg, "path", { d: `M${CHART.right + 10},${y}h12`, stroke, "stroke-width": 2 });
    label(svg, key, { x: CHART.right + 27, y, "font-size": 12 });
  });
}

// Draws what stands still, and returns the function that moves the rest to a share of the run.
function drawScene(frame, scene, look) {
  // What moves has a sheet of its own, so that the curves are not painted again for each frame.
  const [still, moving] = frame.querySelectorAll("svg");
  still.replaceChildren();
  moving.replaceChildren();
  drawChart(still, scene, look);
  shape(still, "circle", { cx: RING.x, cy: RING.y, r: RING.radius, fill: "none", stroke: look.ink });
  shape(still, "circle", { cx: RING.x, cy: RING.y, r: 2.5, fill: look.ink });
  ["0", "π/2", "π", "−π/2"].forEach((text, quarter) => {
    const [x, y] = onRing((quarter * Math.PI) / 2, 1.2);
    label(still, text, { x, y, "text-anchor": "middle" });
  });

  const count = scene.names.length;
  const opacity = Math.min(1, Math.max(0.05, 40 / scene.tails.length));
  const chords = shape(moving, "path", { stroke: look.edge, "stroke-width": 1.4, opacity });
  const arrowheads = shape(moving, "path", { fill: look.arrow, opacity });
  const mean = shape(moving, "path", { stroke: look.ink, "stroke-width": 2, fill: look.ink });
  const cursor = shape(moving, "path", { stroke: look.ink, "stroke-dasharray": "2 3" });
  const r = Math.min(7, Math.max(2, 30 / Math.sqrt(count)));
  const square = { x: -1.2 * r, y: -1.2 * r, width: 2.4 * r, height: 2.4 * r };
  const markers = scene.names.map((name, i) => {
    const marker = scene.pinned[i]
      ? moving.insertBefore(shape(moving, "rect", square), cursor) // Under the nodes it gathers.
      : shape(moving, "circle", { r, stroke: "white" });
    shape(marker, "title").textContent = name;
    return set(marker, { class: "kl-runner", fill: scene.colours[i] });
  });
  const angles = rows(scene.angles, count);

  return (share) => {
    // Phases are not wrapped, so a straight line between two samples goes the right way round.
    const position = share * (angles.length - 1);
    const k = Math.min(Math.floor(position), angles.length - 2);
    const places = angles[k].map((a, i) => onRing(a + (position - k) * (angles[k + 1][i] - a)));
    markers.forEach((marker, i) => set(marker, { transform: `translate(${places[i]})` }));
    const [lines, arrows] = edgePaths(scene, places, look, 10);
    set(chords, { d: lines });
    set(arrowheads, { d: arrows });
    const centre = [0, 1].map((axis) => places.reduce((sum, p) => sum + p[axis], 0) / count);
    const length = Math.hypot(centre[0] - RING.x, centre[1] - RING.y);
    const arrow = { tails: [0], heads: [1], directed: true };
    const tipAtEnd = { headPlace: 1 - 6 / length };
    set(mean, { d: edgePaths(arrow, [[RING.x, RING.y], centre], tipAtEnd, 8).join("") });
    set(cursor, { d: `M${across(share)},${CHART.top}V${CHART.bottom}` });
  };
}

function render({ model, el }) {
  const look = model.get("look");
  const [frame, still] = sheet(el, "kl-circle", WIDTH, HEIGHT, look);
  const moving = frame.appendChild(still.cloneNode());
  Object.assign(moving.style, { position: "absolute", inset: 0, willChange: "transform" });
  const button = html(frame, "button", "kl-play");
  const { steps, until } = model.get("scene");
  let position = model.get("step"); // In steps, and between them while playing.
  let request = null;
  let move;

  function rebuild() {
    move = drawScene(frame, model.get("scene"), look);
    move(position / steps);
  }

  function pause() {
    cancelAnimationFrame(request);
    request = null;
    button.textContent = "Play";
  }

  function advance(before) {
    request = requestAnimationFrame((now) => {
      // A tab that was hidden goes on from where it was.
      const seconds = Math.min(now - (before ?? now), 250) / 1000;
      position = Math.min(steps, position + (seconds * steps) / until);
      move(position / steps);
      if (Math.floor(position) !== model.get("step")) {
        model.set("step", Math.floor(position));
        model.save_changes();
      }
      if (position < steps) advance(now);
      else pause();
    });
  }

  function jump() {
    if (model.get("step") === Math.floor(position)) return;
    position = model.get("step");
    move(position / steps);
  }

  button.addEventListener("click", () => {
    if (request !== null) return pause();
    if (position >= steps) position = 0;
    button.textContent = "Pause";
    advance();
  });
  pause();
  rebuild();
  const stopFollowing = follow(model, { scene: rebuild, step: jump });
  return () => {
    pause();
    stopFollowing();
  };
}

export default { render };
