import { setImmediate } from "node:timers/promises";

const TURN_MS = 5;

/** Lets the event loop turn now and then, in a loop that might otherwise never have to wait. */
export class Pacer {
  private turned = performance.now();

  get due(): boolean {
    return performance.now() - this.turned > TURN_MS;
  }

  async turn(): Promise<void> {
    await setImmediate();
    this.turned = performance.now();
  }
}
