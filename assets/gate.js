// One request in flight. The next is only made up when the last has been answered and drawn, so
// the latest value always wins and a drag never builds a queue.
class Gate {
  static named = {};
  static RETRY_MS = 2000;
  static TIMEOUT_MS = 90000;

  // `next` gives a request or nothing; `receive` gets the reply; `lose` gets a request that failed.
  constructor(name, { next, receive, lose = () => {} }) {
    Object.assign(this, { name, next, receive, lose, serial: 0, request: null, isBusy: false });
    Gate.named[name] = this;
  }

  kick() {
    if (this.isBusy || !(this.request = this.next())) return;
    this.isBusy = true;
    this.failAfter(Gate.TIMEOUT_MS);
    const data = { ...this.request.message, serial: ++this.serial };
    dash_clientside.set_props(`${this.name}-request`, { data });
  }

  async onReply(reply) {
    const request = this.request;
    if (!request || reply?.serial !== this.serial) return;
    clearTimeout(this.timer);
    this.request = null;
    Alerts.set("server", reply.refusal);
    if (reply.retry) return this.retry(request);
    try {
      await this.receive(reply, request);
    } finally {
      this.isBusy = false;
      this.kick();
    }
  }

  // Dash says nothing of a failed request, except that it is no longer running.
  onBusy(isRunning) {
    if (this.request) this.failAfter(isRunning ? Gate.TIMEOUT_MS : 1500);
  }

  failAfter(delay) {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      Alerts.set("server", "The server is not answering. Your settings are safe; trying again…");
      this.retry(this.request);
    }, delay);
  }

  retry(request) {
    this.request = null;
    this.lose(request);
    setTimeout(() => {
      this.isBusy = false;
      this.kick();
    }, Gate.RETRY_MS * (0.5 + Math.random()));
  }
}
