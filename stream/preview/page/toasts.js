// Brief messages: the server's log, and its reasons for refusing.

import { $, element, sentence } from "./dom.js";
import { ask, on } from "./link.js";

const SHOWN_MS = 6000;
let lastNotice = 0;

export function toast(text, level = "info") {
  // A message may begin with an address or a file's name, which must keep its case.
  const shown = element("p", { className: level, onclick: () => shown.remove() }, /^[a-z]+ /.test(text) ? sentence(text) : text);
  $("toasts").append(shown);
  if ($("toasts").children.length > 3) $("toasts").firstChild.remove();
  setTimeout(() => shown.remove(), SHOWN_MS);
}

// Resolves to whether it was carried out.
export async function command(message) {
  const refusal = await ask(message);
  if (refusal) toast(refusal, "error");
  return !refusal;
}

on("hello", () => (lastNotice = 0));
on("status", ({ notices }) => {
  for (const { id, text, level } of notices) {
    if (id > lastNotice) toast(text, level);
    lastNotice = Math.max(id, lastNotice);
  }
});
