// What the browser-drawn explorers share. Names reach the page only as textContent or attributes.

const SVG = "http://www.w3.org/2000/svg";

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function shape(parent, tag, attributes = {}) {
  return parent.appendChild(set(document.createElementNS(SVG, tag), attributes));
}

function label(parent, text, attributes) {
  const element = shape(parent, "text", attributes);
  element.textContent = text;
  return element;
}

function html(parent, tag, className) {
  return parent.appendChild(Object.assign(document.createElement(tag), { className }));
}

// A white sheet, as the figures have, which MathJax leaves alone.
function sheet(el, kind, width, height, look) {
  const frame = html(el, "div", `kl-drawing ${kind} tex2jax_ignore mathjax_ignore`);
  Object.assign(frame.style, { width: `${width}px`, color: look.ink });
  return [frame, shape(frame, "svg", { viewBox: `0 0 ${width} ${height}` })];
}

// Two paths for all the chosen edges: their lines, and their arrowheads if coupling is one-way.
function edgePaths(scene, places, look, headLength, chosen = () => true) {
  const lines = [];
  const arrows = [];
  scene.tails.forEach((tail, k) => {
    const head = scene.heads[k];
    if (!chosen(tail, head)) return;
    const [x, y] = places[tail];
    const [dx, dy] = [places[head][0] - x, places[head][1] - y];
    lines.push(`M${x},${y}l${dx},${dy}`);
    const scale = headLength / Math.hypot(dx, dy);
    if (!scene.directed || scale > 0.6) return;
    const [u, v] = [dx * scale, dy * scale];
    const tip = [x + look.headPlace * dx + u / 2, y + look.headPlace * dy + v / 2];
    arrows.push(`M${tip}l${-u - 0.36 * v},${-v + 0.36 * u}l${0.72 * v},${-0.72 * u}z`);
  });
  return [lines.join(""), arrows.join("")];
}

// Listens to a trait until the view is taken off the page.
function follow(model, handlers) {
  const pairs = Object.entries(handlers);
  for (const [trait, handler] of pairs) model.on(`change:${trait}`, handler);
  return () => pairs.forEach(([trait, handler]) => model.off(`change:${trait}`, handler));
}
