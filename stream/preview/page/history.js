// Undo and redo, and offering the tuning back after the preview has been restarted.

import { $, setText, title } from "./dom.js";
import { on } from "./link.js";
import { command } from "./toasts.js";

const KEY = "airlight tuning";
let session;
let kept = stored(); // The last tuning that was made here: its `memo`, and the `session` of its preview.
let offered = null;

// A browser may forbid storage. The tuning then lasts as long as the page.
function stored() {
  try {
    const found = JSON.parse(localStorage.getItem(KEY));
    return Array.isArray(found.memo.stages) ? found : null;
  } catch {
    return null;
  }
}

function keep(tuning) {
  kept = tuning;
  try {
    localStorage.setItem(KEY, JSON.stringify(tuning));
  } catch {}
}

function offer(memo) {
  offered = memo;
  $("offer").hidden = !memo;
  if (!memo) return;
  const names = memo.stages.map((stage) => title(stage.name)).join(", ") || "no stages";
  setText($("offer-text"), `This page has your tuning from before the preview was started again: ${names}.`);
}

export const undo = () => command({ do: "undo" });
export const redo = () => command({ do: "redo" });

$("undo").onclick = undo;
$("redo").onclick = redo;
$("restore").onclick = async () => {
  if (await command({ do: "restore", ...offered })) offer(null);
};
$("dismiss").onclick = () => {
  if (kept?.session !== session) keep(null);
  offer(null);
};

on("hello", (hello) => {
  session = hello.session;
  if (kept && kept.session !== session) offer(kept.memo);
});

on("chain", ({ can, memo }) => {
  $("undo").ariaDisabled = !can.undo;
  $("redo").ariaDisabled = !can.redo;
  if (JSON.stringify(memo) === JSON.stringify(offered)) offer(null);
  if (can.undo || can.redo) keep({ session, memo });
});
