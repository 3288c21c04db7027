// The browser's half of the widget: it shows the kernel's pictures and sends gestures back.

const HINT = "Drag to orbit, Shift-drag to pan, scroll to zoom, click to pick, double-click to fit";
const CLICK_PIXELS = 4; // a press that moves less than this is a click
const SETTLE_MS = 200; // the full-quality picture is requested once the wheel rests this long
const ZOOM_PER_PIXEL = 0.002; // one wheel notch, about 100 pixels, zooms by about 20%
const WHEEL_PIXELS = [1, 33, 400]; // pixels per unit of each deltaMode: pixel, line and page

function appendElement(tag, className, parent) {
  return parent.appendChild(Object.assign(document.createElement(tag), { className }));
}

function render({ model, el }) {
  const root = appendElement("div", "bezview", el);
  const stage = appendElement("div", "bezview-stage", root);
  const image = Object.assign(appendElement("img", "", stage), { alt: "bezview", draggable: false });
  const pin = appendElement("div", "bezview-pin", stage);
  const caption = appendElement("div", "bezview-caption", root);
  const style = appendElement("style", "", root);

  function showFrame() {
    const old = image.src;
    image.src = URL.createObjectURL(new Blob([model.get("_frame")]));
    URL.revokeObjectURL(old);
  }

  function showLayout() {
    const { size, still, pin: pinPosition, caption: text } = model.get("_layout");
    root.style.width = `${size[0]}px`;
    stage.style.aspectRatio = `${size[0]} / ${size[1]}`;
    style.textContent = `.${still} { display: none }`;
    caption.textContent = text || HINT;
    pin.hidden = !pinPosition;
    if (pinPosition) {
      pin.style.left = `${(100 * pinPosition[0]) / size[0]}%`;
      pin.style.top = `${(100 * pinPosition[1]) / size[1]}%`;
    }
  }

  // Only one message is in flight at a time. Gestures made meanwhile are merged into the next one.
  let gestures = [];
  let moving = false;
  let hasUnsent = false;
  let awaitingAnswer = false;

  function flush() {
    if (awaitingAnswer || !hasUnsent) return;
    model.send({ gestures, moving, density: window.devicePixelRatio });
    [gestures, hasUnsent, awaitingAnswer] = [[], false, true];
  }

  function send(gesture, stillMoving) {
    const last = gestures.at(-1);
    if (gesture && last?.kind === gesture.kind) {
      last.end = gesture.end;
      if (gesture.factor) last.factor *= gesture.factor;
    } else if (gesture) {
      gestures.push(gesture);
    }
    [moving, hasUnsent] = [stillMoving, true];
    flush();
  }

  function onAnswer({ error }) {
    if (error) caption.textContent = error;
    awaitingAnswer = false;
    flush();
  }

  // Returns the position in the picture's own pixels, even if the page has scaled the picture down.
  function pointerPosition(event) {
    const box = stage.getBoundingClientRect();
    const scale = model.get("_layout").size[0] / box.width;
    return [(event.clientX - box.left) * scale, (event.clientY - box.top) * scale];
  }

  let drag = null;
  let settleTimer;
  const listeners = {
    pointerdown(event) {
      stage.setPointerCapture(event.pointerId);
      const kind = event.button === 0 && !event.shiftKey ? "orbit" : "pan";
      drag = { kind, start: pointerPosition(event), moved: false };
    },
    pointermove(event) {
      if (!drag) return;
      const [start, end] = [drag.start, pointerPosition(event)];
      if (!drag.moved && Math.hypot(end[0] - start[0], end[1] - start[1]) < CLICK_PIXELS) return;
      send({ kind: drag.kind, start, end }, true);
      Object.assign(drag, { start: end, moved: true });
    },
    lostpointercapture() {
      if (drag?.moved) send(null, false);
      else if (drag?.kind === "orbit") send({ kind: "pick", end: drag.start }, false);
      drag = null;
    },
    dblclick: () => send({ kind: "fit" }, false),
    wheel(event) {
      event.preventDefault();
      const factor = Math.exp(-ZOOM_PER_PIXEL * event.deltaY * WHEEL_PIXELS[event.deltaMode]);
      send({ kind: "zoom", factor, end: pointerPosition(event) }, true);
      clearTimeout(settleTimer);
      settleTimer = setTimeout(() => send(null, false), SETTLE_MS);
    },
    // By default, these events would open JupyterLab's menu and select cells.
    contextmenu: (event) => (event.preventDefault(), event.stopPropagation()),
    mousedown: (event) => (event.preventDefault(), event.stopPropagation()),
  };
  for (const [name, listener] of Object.entries(listeners)) {
    stage.addEventListener(name, listener, { passive: false });
  }
  // JupyterLab receives the contextmenu event first, and this attribute tells it to ignore the event.
  stage.dataset.jpSuppressContextMenu = "";

  const handlers = { "change:_frame": showFrame, "change:_layout": showLayout, "msg:custom": onAnswer };
  for (const [name, handler] of Object.entries(handlers)) model.on(name, handler);
  showFrame();
  showLayout();
  if (window.devicePixelRatio > 1) send(null, false);

  return () => {
    for (const [name, handler] of Object.entries(handlers)) model.off(name, handler);
    clearTimeout(settleTimer);
    URL.revokeObjectURL(image.src);
  };
}

export default { render };
