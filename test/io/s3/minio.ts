// Starts one MinIO on loopback for the whole suite.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";

const [USER, PASSWORD] = ["user-of-the-tests", "password-of-the-tests"];

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

export default async function setup({ provide }) {
  const address = `127.0.0.1:${await freePort()}`;
  const folder = mkdtempSync(join(tmpdir(), "ogive-minio-"));
  const args = ["server", join(folder, "data"), "--address", address, "--quiet"];
  const child = spawn(process.env.MINIO ?? "minio", args, {
    stdio: "ignore",
    env: {
      PATH: process.env.PATH,
      HOME: folder,
      MINIO_UPDATE: "off",
      MINIO_BROWSER: "off",
      MINIO_ROOT_USER: USER,
      MINIO_ROOT_PASSWORD: PASSWORD,
    },
  });
  const closed = new Promise((resolve) => child.on("close", resolve).on("error", resolve));
  const stop = async () => {
    child.kill("SIGKILL");
    await closed;
    rmSync(folder, { recursive: true, force: true });
  };

  const url = `http://${address}`;
  while (!(await fetch(`${url}/minio/health/cluster`).catch(() => undefined))?.ok) {
    if (child.exitCode !== null || child.signalCode !== null) {
      await stop();
      throw new Error("MinIO did not start. Put `minio` on the path, or name it in MINIO.");
    }
    await setTimeout(100);
  }
  provide("minio", { url, accessKeyId: USER, secretAccessKey: PASSWORD });
  return stop;
}
