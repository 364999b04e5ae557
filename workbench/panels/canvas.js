// The browser's half of canvas.py. plotly.js draws, turns and picks; this passes messages to it.

const CLICK = 4; // pixels that a pointer may move in a click
const EYE = 3; // the camera's distance; the projection is parallel
const HEIGHT = 450; // pixels, unless the layout has a height
const LIGHTENING = 0.35; // the share of white in a line's colour on a dark page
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
  const count = steps.findLastIndex((at) => at <= step) + 1;
  const dot = whole.z ? 11 : 6;
  const size = steps.slice(0, count).map((at) => (Number.isInteger(at) ? dot : 0));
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

// A colour that was chosen for white paper, made visible on a dark page. Black becomes white.
function lightened(colour) {
  if (colour === "black" || colour === "#000000") return "#ffffff";
  if (!/^#[0-9a-f]{6}$/i.test(colour)) return colour;
  const channels = colour.match(/\w\w/g).map((digits) => parseInt(digits, 16));
  return `rgb(${channels.map((level) => Math.round(level + LIGHTENING * (255 - level)))})`;
}

// The figure in the colours of the page. Outside JupyterLab it stays on white paper.
function themed({ data, layout }, element) {
  const look = getComputedStyle(element);
  const variable = (name) => look.getPropertyValue(`--jp-${name}`).trim();
  const ink = variable("content-font-color1");
  if (!ink) return { data, layout };
  const clear = "rgba(0, 0, 0, 0)";
  const font = { ...layout.font, color: ink, family: variable("ui-font-family") };
  layout = { ...layout, font, paper_bgcolor: clear, plot_bgcolor: clear };
  layout.hoverlabel = { ...layout.hoverlabel, bgcolor: variable("layout-color1"), font };
  layout.template = { layout: { shapedefaults: { line: { color: ink } } } };
  for (const name of Object.keys(layout).filter((key) => /^[xy]axis/.test(key))) {
    layout[name] = { ...layout[name], gridcolor: "rgba(128, 128, 128, 0.22)" };
  }
  if (document.body.dataset.jpThemeLight !== "false") return { data, layout };
  data = data.map((trace) => {
    // The sphere is pale in either theme, and a label may fall on it or beside it.
    if (trace.type === "scatter3d") return { textfont: { color: "#8a8a8a" }, ...trace };
    const copy = { ...trace };
    for (const part of ["line", "marker", "error_y"]) {
      if (typeof trace[part]?.color !== "string") continue;
      copy[part] = { ...trace[part], color: lightened(trace[part].color) };
    }
    return copy;
  });
  return { data, layout };
}

function download(name, content) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content]));
  link.download = name;
  link.click();
  URL.revokeObjectURL(link.href);
}

async function copied(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    return false; // the page is not secure or has lost the focus, or the user has forbidden it
  }
}

// If this module needs over two seconds to load, anywidget drops all the kernel's messages for
// good. Here it has loaded, so they can go straight to the handler that anywidget overrides.
async function unblock(model) {
  const whole = await model.widget_manager.get_model(model.get("address"));
  const plain = Object.getPrototypeOf(Object.getPrototypeOf(whole));
  const handle = plain._handle_comm_msg.bind(whole);
  whole.comm.on_msg(handle);
}

function render({ model, el, signal }) {
  const plot = el.appendChild(document.createElement("div"));
  plot.className = "workbench-canvas";
  plot.style.cssText = "overflow: auto hidden";
  // A widget that was restored from a saved notebook has no kernel to answer it.
  const hint = el.appendChild(document.createElement("p"));
  hint.textContent = "Waiting for the kernel. In a reopened notebook, run this cell.";
  hint.style.cssText = "color: var(--jp-content-font-color2); margin: 1em 2px";
  const parts = {};
  let Plotly, camera, start, hovered, picking, pressed, drawing, stale;
  let step = model.get("step");

  function hover(point) {
    hovered = point;
    const cursor = point?.data.meta === "marks" ? "pointer" : "";
    for (const area of plot.querySelectorAll(".nsewdrag")) area.style.cursor = cursor;
  }

  function figure() {
    const width = Math.max(plot.clientWidth, model.get("least_width"));
    const layout = { height: HEIGHT, ...structuredClone(parts.layout), width };
    if (layout.scene) {
      if (start !== `${layout.meta}`) camera = facing(camera, layout.meta);
      start = `${layout.meta}`;
      layout.scene.camera = { ...camera, projection: { type: "orthographic" } };
    }
    const traces = [...(parts.ground ?? []), ...(parts.overlay ?? [])];
    return { data: traces.flatMap((trace) => cut(trace, step)), layout };
  }

  function listen() {
    hovered = null;
    plot.on("plotly_hover", ({ points }) => hover(points[0]));
    // The kernel keeps track of a sweep's hidden lines, so that every view and file agrees.
    plot.on("plotly_legendclick", ({ data, curveNumber }) => {
      const { legendgroup, x } = data[curveNumber];
      if (x[0] !== null) return true;
      model.send({ toggled: legendgroup });
      return false;
    });
    plot.on("plotly_unhover", () => hover(null));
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
      const { data, layout } = themed(figure(), plot);
      plot.style.minHeight = `${layout.height}px`;
      // Between a circle and a sphere, plotly would leave the old label standing.
      if (plot.layout && !plot.layout.scene !== !layout.scene) Plotly.purge(plot);
      const first = !plot.on;
      await Plotly.react(plot, data, layout, CONFIG);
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
    const target = moved <= CLICK && hovered?.data.meta;
    if (target === "landscape") {
      model.send({ picked: [hovered.x, hovered.y, hovered.z].filter((at) => at !== undefined) });
    } else if (target === "marks") {
      model.send({ picked: [hovered.customdata] });
    }
    pressed = null;
    if (stale) draw();
  }

  async function receive(message, buffers) {
    if ("step" in message) return (step = message.step);
    if (message.dim) return (plot.style.opacity = 0.25);
    if (message.copy) return model.send({ copied: await copied(message.copy) });
    if (message.download) return download(message.download, buffers[0]);
    if (message.save) {
      if (!Plotly || !parts.layout) return;
      const onPaper = figure();
      const { width, height } = onPaper.layout;
      const file = { format: "png", width, height, scale: 2, filename: message.save };
      return Plotly.downloadImage(onPaper, file);
    }
    hint.remove();
    Object.assign(parts, message.parts);
    plot.style.opacity = 1;
    if (buffers?.length) globalThis.workbenchPlotly ??= load(buffers[0]);
    Plotly = await globalThis.workbenchPlotly;
    draw();
  }

  const resizes = new ResizeObserver(draw);
  resizes.observe(plot);
  // JupyterLab hides the page for a frame when its theme changes.
  const themes = new MutationObserver(() => frame().then(frame).then(draw));
  themes.observe(document.body, { attributeFilter: ["data-jp-theme-name"] });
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
  // A saved widget has no connection to unblock.
  const greet = () => model.send({ needsLibrary: !globalThis.workbenchPlotly });
  unblock(model).then(greet, greet);
  return () => {
    resizes.disconnect();
    themes.disconnect();
    Plotly?.purge(plot);
  };
}

export default { render };
