// Draws every slider figure on the page that is not drawn yet. Text goes in as text nodes only.
document.querySelectorAll("figure.machrep-slider:not([data-ready])").forEach((root) => {
  root.dataset.ready = "";
  const data = JSON.parse(root.querySelector("script").textContent);
  const colours = ["#1f88c9", "#d55e00", "#009e73", "#cc79a7"];
  const dashes = ["none", "7 4", "2 4", "9 3 2 3"];

  function add(parent, tag, attributes = {}, text = "") {
    const node = tag === "svg" || parent instanceof SVGElement
      ? document.createElementNS("http://www.w3.org/2000/svg", tag)
      : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return parent.appendChild(node);
  }

  function addCurve(parent, index, points) {
    const colour = colours[index % 4];
    if (data.curves[index].dots) {
      for (const [cx, cy] of points) add(parent, "circle", { cx, cy, r: 3.2, fill: colour });
    } else {
      add(parent, "polyline", { points: points.join(" "), fill: "none", stroke: colour,
        "stroke-width": 2.2, "stroke-dasharray": dashes[index % 4] });
    }
  }

  function roundTicks(low, high, count, smallestStep = 0) {
    const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
    const step = Math.max(smallestStep, power * [1, 2, 5, 10].find((f) => f * power >= rough));
    const ticks = [];
    for (let k = Math.ceil(low / step - 1e-9); k * step <= high + 1e-9 * step; k++) {
      ticks.push(+(k * step).toPrecision(12));
    }
    return ticks;
  }

  function range(values) {
    const low = values.reduce((a, b) => Math.min(a, b), Infinity);
    const high = values.reduce((a, b) => Math.max(a, b), -Infinity);
    return high > low ? [low, high] : values.length ? [low - 1, low + 1] : [0, 1];
  }

  const level = (y) => (y === null ? NaN : data.axes.log ? Math.log10(y) : y);
  const allY = data.axes.ylim ?? data.frames.flatMap((frame) => frame[0].flat());
  const [xLow, xHigh] = range(data.x);
  const [yLow, yHigh] = range(allY.map(level).filter(Number.isFinite));

  const body = root.querySelector(".slider-body");
  body.textContent = "";
  const controls = data.controls.map((control) => {
    const label = add(body, "label");
    const shown = add(add(label, "span", {}, control.label + ": "), "b");
    const input = add(label, "input", { type: "range", min: 0, max: control.values.length - 1,
      step: 1, value: control.start, "aria-label": control.label });
    input.addEventListener("input", draw);
    // JupyterLab would take the arrow keys to move between cells.
    input.addEventListener("keydown", (event) => event.stopPropagation());
    input.dataset.lmSuppressShortcuts = "true";
    return { input, shown, values: control.values };
  });
  const figureLine = add(body, "div", { class: "slider-figures", "aria-live": "polite" });
  const figures = data.figures.map((name) => add(add(figureLine, "span", {}, name + ": "), "b"));
  const plot = add(body, "svg", { class: "slider-plot", role: "img",
    "aria-label": root.querySelector("figcaption").textContent });
  const legend = add(body, "div", { class: "slider-legend" });
  data.curves.forEach((curve, index) => {
    const entry = add(legend, "span");
    const key = add(entry, "svg", { width: 30, height: 10, "aria-hidden": "true" });
    addCurve(key, index, curve.dots ? [[15, 5]] : [[0, 5], [28, 5]]);
    entry.append(" " + curve.name);
  });

  function draw() {
    let position = 0;
    for (const { input, shown, values } of controls) {
      position = position * values.length + +input.value;
      shown.textContent = values[input.value];
      input.setAttribute("aria-valuetext", values[input.value]);
    }
    const [curves, numbers] = data.frames[position];
    figures.forEach((node, index) => (node.textContent = numbers[index]));

    // Drawn at the real width, so that the labels keep their size on a phone.
    const width = body.clientWidth || 600, left = 62, right = width - 14, top = 12, bottom = 242;
    const toX = (x) => left + 6 + ((x - xLow) / (xHigh - xLow)) * (right - left - 6);
    const toY = (y) => bottom - 4 - ((y - yLow) / (yHigh - yLow)) * (bottom - top - 4);
    const rule = (x1, y1, x2, y2, opacity) =>
      add(plot, "line", { x1, y1, x2, y2, stroke: "currentColor", opacity });
    const write = (x, y, anchor, text, more = {}) =>
      add(plot, "text", { x, y, "text-anchor": anchor, ...more }, text);
    plot.replaceChildren();
    plot.setAttribute("viewBox", `0 0 ${width} 290`);
    for (const x of roundTicks(xLow, xHigh, width / 70, +data.x.every(Number.isInteger))) {
      rule(toX(x), top, toX(x), bottom, 0.12);
      write(toX(x), bottom + 17, "middle", x);
    }
    for (const y of roundTicks(yLow, yHigh, 6, +data.axes.log)) {
      rule(left, toY(y), right, toY(y), 0.12);
      write(left - 6, toY(y) + 4, "end", data.axes.log && Math.abs(y) > 3 ? `1e${y}`
        : data.axes.log ? +(10 ** y).toPrecision(1) : y);
    }
    rule(left, top, left, bottom, 0.7);
    rule(left, bottom, right, bottom, 0.7);
    write((left + right) / 2, bottom + 39, "middle", data.axes.x);
    write(-(top + bottom) / 2, 13, "middle", data.axes.y, { transform: "rotate(-90)" });
    const box = [left, 0, width - left, bottom];
    const clipped = add(plot, "svg", { x: left, width: box[2], height: bottom, viewBox: box.join(" ") });
    curves.forEach((ys, index) => {
      const points = ys.map((y, i) => [toX(data.x[i]), toY(level(y))]);
      addCurve(clipped, index, points.filter((point) => Number.isFinite(point[1])));
    });
  }
  draw();
  new ResizeObserver(() => requestAnimationFrame(draw)).observe(body);
});
