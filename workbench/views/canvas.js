// The browser's half of canvas.py. plotly.js draws, turns and picks; this passes messages to it.

const CLICK = 4; // pixels that a pointer may move in a click
const EYE = 3; // the camera's distance; the projection is parallel
const [HEIGHT, LEAST_WIDTH] = [450, 760];
const CONFIG = { displayModeBar: false, scrollZoom: false, doubleClick: false };
CONFIG.plotGlPixelRatio = devicePixelRatio; // the default of 2 is slow without a graphics card

const frame = () => new Promise(requestAnimationFrame);

async function load(source) {
  const address = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
  await import(address);
  URL.revokeObjectURL(address);
  return globalThis.Plotly;
}

// A trace with `steps` ends at `step`, in a large marker. The rest of a curve stays, faintly.
function cut({ steps, ...whole }, step) {
  if (!steps) return [whole];
  const count = steps.findLastIndex((own) => own <= step) + 1;
  const dot = whole.z ? 11 : 6;
  const size = steps.slice(0, count).map((own) => (Number.isInteger(own) ? dot : 0));
  size[count - 1] = 2 * dot;
  const trace = { ...whole, marker: { ...whole.marker, size } };
  if (count === steps.length) return [trace];
  for (const axis of "xyz") trace[axis] &&= trace[axis].slice(0, count);
  const faint = { ...whole, mode: "lines", opacity: 0.2, showlegend: false, hoverinfo: "skip" };
  return [{ ...trace, mode: "lines+markers" }, ...(whole.z ? [] : [faint])];
}

// The camera stays where the user left it, unless a new start would be out of sight.
function facing(camera, [x, y, z]) {
  const eye = camera?.eye;
  if (eye && x * eye.x + y * eye.y + z * eye.z > 0.3 * Math.hypot(eye.x, eye.y, eye.z)) {
    return camera;
  }
  const up = Math.abs(z) < 0.9 ? { x: 0, y: 0, z: 1 } : { x: 0, y: 1, z: 0 };
  return { eye: { x: EYE * x, y: EYE * y, z: EYE * z }, up };
}

function render({ model, el, signal }) {
  const plot = el.appendChild(document.createElement("div"));
  plot.className = "workbench-canvas";
  plot.style.cssText = `min-height: ${HEIGHT}px; overflow: auto hidden`;
  const parts = {};
  let Plotly, camera, start, hovered, picking, pressed, drawing, stale;
  let step = model.get("step");

  function listen() {
    hovered = null;
    plot.on("plotly_hover", ({ points }) => (hovered = points[0]));
    plot.on("plotly_unhover", () => (hovered = null));
    for (const name of ["plotly_relayouting", "plotly_relayout"]) {
      plot.on(name, (change) => (camera = change["scene.camera"] ?? camera));
    }
  }

  // Changes that arrive during a drawing or a drag are drawn together after it.
  async function draw() {
    stale = true;
    if (drawing || pressed || !Plotly || !parts.layout || !plot.clientWidth) return;
    [drawing, stale] = [true, false];
    try {
      const width = Math.max(plot.clientWidth, LEAST_WIDTH);
      const layout = { ...structuredClone(parts.layout), width, height: HEIGHT };
      // Between a circle and a sphere, plotly would leave the old label standing.
      if (plot.layout && !plot.layout.scene !== !layout.scene) Plotly.purge(plot);
      if (layout.scene) {
        if (start !== `${layout.meta}`) camera = facing(camera, layout.meta);
        start = `${layout.meta}`;
        layout.scene.camera = { ...camera, projection: { type: "orthographic" } };
      }
      const traces = [...parts.ground, ...parts.overlay].flatMap((own) => cut(own, step));
      const first = !plot.on;
      await Plotly.react(plot, traces, layout, CONFIG);
      if (first) listen();
      await frame();
    } finally {
      drawing = false;
    }
    if (stale) draw();
  }

  // plotly's own click event also fires at the beginning of a drag.
  async function release(event) {
    if (!pressed) return;
    const moved = Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY);
    await picking;
    if (moved <= CLICK && hovered && hovered.data.meta === "landscape") {
      model.send({ picked: [hovered.x, hovered.y, hovered.z].filter((own) => own !== undefined) });
    }
    pressed = null;
    if (stale) draw();
  }

  async function receive(message, buffers) {
    if ("step" in message) return (step = message.step);
    if (message.dim) return (plot.style.opacity = 0.25);
    if (message.save) {
      return Plotly?.downloadImage(plot, { format: "png", scale: 2, filename: "landscape" });
    }
    Object.assign(parts, message.parts);
    plot.style.opacity = 1;
    if (buffers?.length) globalThis.workbenchPlotly ??= load(buffers[0]);
    Plotly = await globalThis.workbenchPlotly;
    draw();
  }

  const resizes = new ResizeObserver(draw);
  resizes.observe(plot);
  const press = (event) => (pressed = event.button === 0 ? event : null);
  // What is under the pointer is known a frame after it has moved.
  const move = () => (picking = frame().then(frame));
  for (const name of ["pointerenter", "pointermove"]) {
    plot.addEventListener(name, move, { capture: true });
  }
  plot.addEventListener("pointerdown", press, { capture: true });
  for (const name of ["pointerup", "pointercancel"]) {
    window.addEventListener(name, release, { capture: true, signal });
  }
  model.on("msg:custom", receive);
  model.on("change:step", () => {
    if (step === model.get("step")) return;
    step = model.get("step");
    draw();
  });
  model.send({ needsLibrary: !globalThis.workbenchPlotly });
  return () => {
    resizes.disconnect();
    Plotly?.purge(plot);
  };
}

export default { render };
