// The CPUs and memory that this process may really use. Node's own figures miss cgroup quotas.

import { readFileSync } from "node:fs";
import { availableParallelism, totalmem } from "node:os";
import { join } from "node:path";

function read(path: string): string {
  try {
    return readFileSync(path, "utf8").trim();
  } catch {
    return "";
  }
}

/** The folders whose limits bind this process: its own cgroup and every ancestor, v2 and v1. */
function cgroupFolders(root: string, controller: string): string[] {
  const mount = join(root, "sys/fs/cgroup");
  const folders = [mount, join(mount, controller)];
  for (const line of read(join(root, "proc/self/cgroup")).split("\n")) {
    const [, controllers, path = ""] = line.split(":");
    if (controllers !== "" && !controllers?.split(",").includes(controller)) continue;
    let folder = controllers === "" ? mount : join(mount, controller);
    for (const step of path.split("/")) folders.push((folder = join(folder, step)));
  }
  return folders;
}

/** "max", -1 and a missing file all mean that there is no limit. */
function tightest(limits: number[]): number {
  return Math.min(...limits.filter((limit) => limit > 0));
}

/** `root` is where /proc and /sys are found. */
export function usableCpus(root = "/"): number {
  const quotas = cgroupFolders(root, "cpu").flatMap((folder) => {
    const [quota, period] = read(join(folder, "cpu.max")).split(" ").map(Number);
    const oldQuota = Number(read(join(folder, "cpu.cfs_quota_us")));
    return [quota / period, oldQuota / Number(read(join(folder, "cpu.cfs_period_us")))];
  });
  return Math.max(1, Math.floor(tightest([availableParallelism(), ...quotas])));
}

export function usableMemory(root = "/"): number {
  const limits = cgroupFolders(root, "memory").flatMap((folder) =>
    ["memory.max", "memory.limit_in_bytes"].map((file) => Number(read(join(folder, file)))),
  );
  return tightest([totalmem(), ...limits]);
}
