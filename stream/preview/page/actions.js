// Snapshots, recording and saving the chain.

import { $, clock, element, setText } from "./dom.js";
import { caughtUp, isAnswering, on } from "./link.js";
import { command, toast } from "./toasts.js";

const RELEASE_MS = 60_000;
let config = null; // Kept here, so that it can be saved when the preview has stopped.

function save(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), RELEASE_MS);
  return name;
}

// Resolves to the file's name, or to nothing if there is none.
async function download(route) {
  if (!isAnswering()) return toast("the preview is not answering", "error");
  await caughtUp();
  const response = await fetch(route).catch(() => null);
  if (!response?.ok) return toast((await response?.text()) ?? "the preview is not running", "error");
  return save(await response.blob(), response.headers.get("Content-Disposition").match(/"(.+)"/)[1]);
}

$("snapshot").onclick = async () => {
  const name = await download("snapshot.png");
  if (name) toast(`Downloaded ${name}`);
};
$("save").onclick = async () => {
  const name = config && !isAnswering() ? save(new Blob([config]), "airlight.toml") : await download("chain.toml");
  if (name) toast(`Downloaded. Use it with: airlight run INPUT -o OUTPUT -c ${name}`);
};
$("record").onclick = () => command({ do: "record", on: $("record").ariaPressed !== "true" });

function showRecording(seconds) {
  $("record").ariaPressed = seconds !== null;
  setText($("record").querySelector("span"), seconds === null ? "Record" : `Stop ${clock(seconds)}`);
}

on("chain", (chain) => (config = chain.config));
on("closed", () => showRecording(null));
on("status", ({ state, recording }) => {
  $("record").disabled = state === "still";
  showRecording(recording);
});
