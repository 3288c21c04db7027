// The browser's link to the kernel. view.py puts this file, saving.js and view.js into one module.

const FIRST_RETRY_MS = 1500; // an unanswered message is sent again after this long
const LAST_RETRY_MS = 12000; // the wait doubles up to this, since the kernel may only be busy
const WAITING = "Waiting for the kernel…";
const GONE = "The kernel has gone, so this is a still picture. Run the cell again for a live view.";

// Sends gestures, one message at a time, and merges those made meanwhile into the next message.
// Messages are numbered, so the kernel applies one only once, however often it is sent.
// `showStatus` gets a text for the user, or "" when all is well.
function connect(model, showStatus) {
  const view = Math.random().toString(36).slice(2);
  let gestures = [];
  let moving = false;
  let hasUnsent = false;
  let unanswered = null;
  let count = 0;
  let isGone = false;
  let retryTimer;

  function transmit(wait) {
    clearTimeout(retryTimer);
    if (!unanswered || isGone) return;
    retryTimer = setTimeout(() => {
      showStatus(WAITING);
      transmit(Math.min(2 * wait, LAST_RETRY_MS));
    }, wait);
    try {
      model.send(unanswered);
    } catch {
      onGone();
    }
  }

  function flush() {
    if (unanswered || !hasUnsent) return;
    unanswered = { view, number: ++count, gestures, moving, density: window.devicePixelRatio };
    [gestures, hasUnsent] = [[], false];
    transmit(FIRST_RETRY_MS);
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

  function onAnswer(answer) {
    if (answer.view !== view || answer.number !== unanswered?.number) return;
    clearTimeout(retryTimer);
    unanswered = null;
    showStatus(answer.error);
    flush();
  }

  function onGone() {
    isGone = true;
    clearTimeout(retryTimer);
    showStatus(GONE);
  }

  function onKernelStatus(_, status) {
    if (["restarting", "autorestarting", "dead"].includes(status)) onGone();
  }

  function onConnectionStatus(_, status) {
    if (isGone) return;
    showStatus(status === "connected" ? "" : WAITING);
    if (status === "connected") transmit(FIRST_RETRY_MS);
  }

  // Only JupyterLab and Notebook give us the kernel. Elsewhere, missing answers are the only sign.
  const kernel = model.widget_manager?.kernel;
  const signals = [
    [kernel?.statusChanged, onKernelStatus],
    [kernel?.connectionStatusChanged, onConnectionStatus],
    [kernel?.disposed, onGone],
  ];
  for (const [signal, slot] of signals) signal?.connect(slot);
  model.on("msg:custom", onAnswer);

  function close() {
    for (const [signal, slot] of signals) signal?.disconnect(slot);
    model.off("msg:custom", onAnswer);
    clearTimeout(retryTimer);
  }

  return { send, close, isGone: () => isGone };
}
