// One request in flight. The next is only made up when the last has been answered, so the latest
// value always wins and a drag never builds a queue.
class Gate {
  static RETRY_MS = 2000;
  static TIMEOUT_MS = 90000;

  // `next` gives a request or nothing; `receive` gets the reply; `lose` gets a request that failed.
  // With `overlaps`, the server works on the next request while the browser draws the last reply.
  constructor(path, { next, receive, lose, overlaps = false }) {
    Object.assign(this, { path, next, receive, lose, overlaps, isBusy: false });
  }

  async kick() {
    const request = !this.isBusy && this.next();
    if (!request) return;
    this.isBusy = true;
    const reply = await post(this.path, request.message);
    Alerts.set("server", reply.refusal);
    if (reply.retry) {
      this.lose(request);
      await pause(Gate.RETRY_MS * (0.5 + Math.random()));
    } else {
      await this.drawing;
      this.drawing = pause(0).then(() => this.receive(reply, request)).catch(reportError);
      if (!this.overlaps) await this.drawing;
    }
    this.isBusy = false;
    this.kick();
  }
}

async function post(path, message) {
  try {
    const response = await fetch(`_chainviz/${path}`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(message),
      signal: AbortSignal.timeout(Gate.TIMEOUT_MS),
    });
    if (response.status === 413) return { refusal: "This is more than the server, or a proxy in front of it, takes at once." };
    return await response.json();
  } catch {
    return { retry: true, refusal: "The server is not answering. Your settings are safe; trying again…" };
  }
}

// A request that the user asked for by a press. Its refusal is shown, and it is not tried again.
async function errand(path, message) {
  const reply = await post(path, message);
  Alerts.set("errand", reply.retry ? "The server is busy or not answering. Try again in a moment." : reply.refusal);
  return reply;
}

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

async function until(isReady) {
  while (!isReady()) await pause(10);
}
