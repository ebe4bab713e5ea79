// The source's state, and the figures under the picture.

import { $, sentence, setText, title } from "./dom.js";
import { on } from "./link.js";

function announce(state, banner) {
  $("state").className = state;
  setText($("state"), title(state));
  $("banner").hidden = !banner;
  setText($("banner"), banner ?? "");
}

function explain({ state, trouble, busy, size }) {
  if (state === "reconnecting") return `Reconnecting to the camera… ${sentence(trouble)}.`;
  if (state === "failed") return trouble;
  if (busy) return "Working… A stage takes a few seconds the first time it runs.";
  return size ? null : "Waiting for the first picture…";
}

function caveat({ state, size, reduced, settling }) {
  if (reduced) return `Shown at ${size.join("×")} to keep up.${state === "playing" ? " Pause for full size." : ""}`;
  return settling ? "Working out this frame as an export will have it…" : "";
}

on("status", (status) => {
  const { state, fps, latency, dropped, size, source } = status;
  setText($("source"), ($("source").title = source));
  document.title = `${source} · Airlight`;
  $("caveat").hidden = !caveat(status);
  setText($("caveat"), caveat(status));
  announce(state, explain(status));
  setText($("fps"), fps === null ? "–" : `${fps.toFixed(fps < 10 ? 1 : 0)} fps`);
  setText($("latency"), latency === null ? "–" : `${latency.toFixed(0)} ms`);
  setText($("dropped"), dropped.toLocaleString());
  setText($("size"), size ? size.join("×") : "–");
});

on("silent", () => announce("not_answering", "The preview is not answering. Save config still works."));
on("closed", () => announce("offline", "The preview has stopped. Save config still works, and this page will offer your tuning back when it starts again."));
