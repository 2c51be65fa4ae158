import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { SettingName } from "#ogive/server/settings.js";

/** A reference server by name, or Ogive with these settings. */
export type ServerChoice = "floor" | "echo" | Partial<Record<SettingName, string>>;
export type Command = "memory" | "kill a worker";

/** Bytes of the whole process. */
export interface Memory {
  resident: number;
  peak: number;
}

const READY_POLLS = 600;
const READY_POLL_MS = 50;

/** A server on loopback in a process of its own. Its log is written, and thrown away. */
export class ServerProcess {
  url = "";
  private readonly child: ChildProcess;
  private readonly exited: Promise<unknown>;
  private turn: Promise<unknown> = Promise.resolve();

  private constructor(choice: ServerChoice) {
    this.child = fork(new URL("child.js", import.meta.url), [JSON.stringify(choice)], {
      stdio: ["ignore", "ignore", "inherit", "ipc"],
    });
    this.exited = once(this.child, "exit");
  }

  /** Runs `work` once the server is ready, and then ends the server. */
  static async with<Result>(
    choice: ServerChoice,
    work: (server: ServerProcess) => Promise<Result>,
  ): Promise<Result> {
    const server = new ServerProcess(choice);
    try {
      server.url = await server.answer<string>();
      if (typeof choice !== "string") await server.ready();
      return await work(server);
    } finally {
      server.child.kill("SIGKILL");
      await server.exited;
    }
  }

  memory(): Promise<Memory> {
    return this.ask("memory");
  }

  /** Resolves to whether there was a worker, once it has stopped. */
  killWorker(): Promise<boolean> {
    return this.ask("kill a worker");
  }

  private async ready(): Promise<void> {
    for (let poll = 0; poll < READY_POLLS; poll++) {
      if ((await fetch(`${this.url}/readyz`)).ok) return;
      await sleep(READY_POLL_MS);
    }
    throw new Error("The server did not become ready");
  }

  private ask<Answer>(command: Command): Promise<Answer> {
    const answer = this.turn.then(() => {
      if (this.child.connected) this.child.send(command);
      return this.answer<Answer>();
    });
    this.turn = answer;
    return answer;
  }

  private async answer<Answer>(): Promise<Answer> {
    const died = this.exited.then(() => {
      throw new Error(`The server ended with ${this.child.signalCode ?? this.child.exitCode}`);
    });
    return ((await Promise.race([once(this.child, "message"), died])) as [Answer])[0];
  }
}
