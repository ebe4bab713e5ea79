// The connection to the server, which comes back by itself. stream/preview/viewer.py describes its messages.

const RETRY_MS = 1000;
const SILENT_MS = 3000; // The server reports five times a second.
const OFFLINE = "the preview is not running";
const handlers = {};
const awaited = new Map();
let socket;
let tickets = 0;
let latest;
let watchdog;
let answering = false;

export function on(type, handler) {
  (handlers[type] ??= []).push(handler);
}

const emit = (type, message) => (handlers[type] ?? []).forEach((handler) => handler(message));

export function connect() {
  socket = new WebSocket(`${location.origin.replace("http", "ws")}/socket`);
  socket.binaryType = "arraybuffer";
  socket.onmessage = ({ data }) => {
    heard();
    if (typeof data !== "string") return emit("frame", data);
    const message = JSON.parse(data);
    emit(message.type, message);
  };
  socket.onclose = () => {
    clearTimeout(watchdog);
    answering = false;
    for (const ticket of awaited.keys()) settle({ ticket, error: OFFLINE });
    emit("closed");
    setTimeout(connect, RETRY_MS);
  };
}

function heard() {
  answering = true;
  clearTimeout(watchdog);
  watchdog = setTimeout(() => {
    answering = false;
    emit("silent");
  }, SILENT_MS);
}

export const isAnswering = () => answering;

// Resolves once the server has carried out all that it was asked.
export const caughtUp = () => latest;

export function tell(message) {
  const open = socket?.readyState === WebSocket.OPEN;
  if (open) socket.send(JSON.stringify(message));
  return open;
}

// Resolves to the server's reason for refusing, or to null.
export async function ask(command) {
  const ticket = ++tickets;
  if (!tell({ ...command, ticket })) return OFFLINE;
  return (latest = new Promise((resolve) => awaited.set(ticket, resolve)));
}

function settle({ ticket, error }) {
  awaited.get(ticket)?.(error);
  awaited.delete(ticket);
}

on("reply", settle);
