// Snapshots, recording and saving the chain.

import { $, clock, element, setText } from "./dom.js";
import { on } from "./link.js";
import { command, toast } from "./toasts.js";

const RELEASE_MS = 60_000;

async function download(route, describe) {
  const response = await fetch(route).catch(() => null);
  if (!response?.ok) return toast((await response?.text()) ?? "the preview is not running", "error");
  const name = response.headers.get("Content-Disposition").match(/"(.+)"/)[1];
  const href = URL.createObjectURL(await response.blob());
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), RELEASE_MS);
  toast(describe(name));
}

$("snapshot").onclick = () => download("snapshot.png", (name) => `Downloaded ${name}`);
$("save").onclick = () => download("chain.toml", (name) => `Downloaded. Use it with: airlight run INPUT -o OUTPUT -c ${name}`);
$("record").onclick = () => command({ do: "record", on: $("record").ariaPressed !== "true" });

on("status", ({ state, recording }) => {
  $("record").disabled = state === "still";
  $("record").ariaPressed = recording !== null;
  setText($("record").querySelector("span"), recording === null ? "Record" : `Stop ${clock(recording)}`);
});
