import { spawn, spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

const PROGRAM = process.env.MINIO ?? "minio";
const READY_POLL_MS = 50;

/** As pyarrow takes it. */
export type Store = Record<"endpoint_override" | "access_key" | "secret_key", string>;

export function hasMinio(): boolean {
  return spawnSync(PROGRAM, ["--version"]).status === 0;
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}

/** Runs `work` beside a MinIO on loopback, which the servers that it starts will use. */
export async function withMinio<Result>(
  folder: string,
  work: (store: Store) => Promise<Result>,
): Promise<Result> {
  const [address, user, password] = [`127.0.0.1:${await freePort()}`, "bench", randomUUID()];
  const endpoint = `http://${address}`;
  const own = {
    MINIO_UPDATE: "off",
    MINIO_BROWSER: "off",
    MINIO_ROOT_USER: user,
    MINIO_ROOT_PASSWORD: password,
  };
  const child = spawn(PROGRAM, ["server", folder, "--address", address], {
    env: { ...process.env, ...own },
    stdio: "ignore",
  });
  const [exited, earlier] = [once(child, "exit"), process.env];
  process.env = {
    ...Object.fromEntries(Object.entries(earlier).filter(([name]) => !name.startsWith("AWS_"))),
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: user,
    AWS_SECRET_ACCESS_KEY: password,
  };
  try {
    while (!(await fetch(`${endpoint}/minio/health/cluster`).catch(() => undefined))?.ok) {
      if (child.exitCode !== null) throw new Error("MinIO did not start");
      await sleep(READY_POLL_MS);
    }
    return await work({ endpoint_override: endpoint, access_key: user, secret_key: password });
  } finally {
    process.env = earlier;
    child.kill("SIGKILL");
    await exited;
    rmSync(folder, { recursive: true, force: true });
  }
}
