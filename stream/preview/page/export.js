// Exporting whole files with the chain, and how far that has come.

import { $, sentence, setText } from "./dom.js";
import { on } from "./link.js";
import { noteCutOff } from "./outcomes.js";
import { command } from "./toasts.js";

let latest = null;

$("export").onclick = () => command({ do: "export", all: false });
$("export-all").onclick = () => command({ do: "export", all: true });
$("export-end").onclick = () => command({ do: "end export" });

on("hello", ({ exports }) => ($("export").hidden = !exports));

function show(job) {
  const running = job?.state === "running";
  $("export").disabled = $("export-all").disabled = running;
  $("exporting").hidden = !job;
  if (!job) return;
  $("exporting").className = `bar ${job.state}`;
  $("export-progress").hidden = !running;
  if (job.share == null) $("export-progress").removeAttribute("value");
  else $("export-progress").value = job.share;
  setText($("export-text"), running ? `Exporting ${job.text}` : job.text.replace(/^export/, sentence));
  setText($("export-end"), running ? "Cancel" : "Close");
}

on("status", (status) => show((latest = status.export)));
on("closed", () => {
  if (latest?.state === "running") noteCutOff(`Export of ${latest.text}`);
  show((latest = null));
});
