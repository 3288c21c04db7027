// Keeps the picture that is saved in the notebook up to date.
//
// The kernel updates it by its display id, but JupyterLab forgets those ids when the page is
// reloaded. So where the notebook's document can be reached, the picture is also written there.

function encodeBase64(data) {
  const bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

function updateSavedPicture(model) {
  const { size, still, draft } = model.get("_layout");
  const cells = model.widget_manager?.context?.model?.cells;
  if (!cells || !still || draft) return;
  const png = encodeBase64(model.get("_frame"));
  for (const { outputs } of cells) {
    for (let index = 0; index < (outputs?.length ?? 0); index++) {
      const { data } = outputs.get(index);
      const old = [data["text/html"] ?? ""].flat().join("");
      if (!old.includes(`class="${still}"`)) continue;
      const html = old
        .replace(/width="\d+"/, `width="${size[0]}"`)
        .replace(/base64,[^"]*/, `base64,${png}`);
      if (html === old) continue;
      const changed = { ...data, "image/png": png, "text/html": html };
      outputs.set(index, { ...outputs.get(index).toJSON(), data: changed });
    }
  }
}

function initialize({ model }) {
  const update = () => updateSavedPicture(model);
  model.on("change:_frame", update);
  update();
  return () => model.off("change:_frame", update);
}
