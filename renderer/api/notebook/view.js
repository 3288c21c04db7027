// The browser's half of the widget: it shows the kernel's pictures and sends gestures back.

const HINT = "Drag to orbit, Shift-drag to pan, Ctrl-scroll to zoom, click to pick, double-click to fit";
const CLICK_PIXELS = 4; // a press that moves less than this is a click
const SETTLE_MS = 200; // the full-quality picture is requested once the wheel rests this long
const ZOOM_PER_PIXEL = 0.002; // one wheel notch, about 100 pixels, zooms by about 20%
const WHEEL_PIXELS = [1, 33, 400]; // pixels per unit of each deltaMode: pixel, line and page
const PAGE_EVENTS = ["pointerdown", "wheel"]; // outside the view, these give the wheel back to the page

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
  let status = "";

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
    caption.textContent = status || text || (isActive() ? HINT.replace("Ctrl-", "") : HINT);
    pin.hidden = !pinPosition;
    if (pinPosition) {
      pin.style.left = `${(100 * pinPosition[0]) / size[0]}%`;
      pin.style.top = `${(100 * pinPosition[1]) / size[1]}%`;
    }
  }

  const link = connect(model, (text) => {
    status = text;
    stage.classList.toggle("bezview-gone", link.isGone());
    showLayout();
  });
  const { send } = link;

  // The wheel scrolls the page, unless the user has clicked in the view and not yet turned elsewhere.
  function setActive(isActive) {
    stage.classList.toggle("bezview-active", isActive);
    showLayout();
  }
  const isActive = () => stage.classList.contains("bezview-active");
  const onPageEvent = (event) => isActive() && !event.composedPath().includes(stage) && setActive(false);
  for (const name of PAGE_EVENTS) document.addEventListener(name, onPageEvent, { capture: true, passive: true });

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
      if (link.isGone()) return;
      setActive(true);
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
      if (link.isGone() || !(isActive() || event.ctrlKey || event.metaKey)) return;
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

  const handlers = { "change:_frame": showFrame, "change:_layout": showLayout };
  for (const [name, handler] of Object.entries(handlers)) model.on(name, handler);
  showFrame();
  showLayout();
  if (window.devicePixelRatio > 1) send(null, false);

  return () => {
    for (const [name, handler] of Object.entries(handlers)) model.off(name, handler);
    for (const name of PAGE_EVENTS) document.removeEventListener(name, onPageEvent, true);
    link.close();
    clearTimeout(settleTimer);
    URL.revokeObjectURL(image.src);
  };
}

export default { initialize, render };
