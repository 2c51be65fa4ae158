// The CPUs and memory that this process may really use. Node's own figures miss cgroup quotas.

import { readFileSync } from "node:fs";
import { availableParallelism, totalmem } from "node:os";
import { join, posix } from "node:path";

const USUAL_MOUNT = "/sys/fs/cgroup";
/** Past memory.high the kernel throttles a process. v1's soft limit does not, and is left out. */
const MEMORY_LIMITS = ["memory.max", "memory.high", "memory.limit_in_bytes"];

function read(path: string): string {
  try {
    return readFileSync(path, "utf8").trim();
  } catch {
    return "";
  }
}

interface Mount {
  /** The cgroup that the mount shows at its top. */
  top: string;
  folder: string;
}

/** The mounts of a v1 controller's hierarchy, or with no controller, of v2's. See proc(5). */
function mountsOf(root: string, controller: string | undefined): Mount[] {
  const unescape = (text: string): string =>
    text.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
  const mounts = read(join(root, "proc/self/mountinfo"))
    .split("\n")
    .flatMap((line) => {
      const [mount, filesystem = ""] = line.split(" - ");
      const [, , , top, folder] = mount.split(" ");
      const [type, , options = ""] = filesystem.split(" ");
      const matches = controller
        ? type === "cgroup" && options.split(",").includes(controller)
        : type === "cgroup2";
      return matches ? [{ top: unescape(top), folder: unescape(folder) }] : [];
    });
  return mounts.length > 0 ? mounts : [{ top: "/", folder: join(USUAL_MOUNT, controller ?? "") }];
}

/** The folders whose limits bind this process: its own cgroup and every ancestor, v2 and v1. */
function cgroupFolders(root: string, controller: string): string[] {
  const folders = [USUAL_MOUNT, join(USUAL_MOUNT, controller)];
  for (const line of read(join(root, "proc/self/cgroup")).split("\n")) {
    // Only the first two colons divide fields. containerd, for one, puts more in the path.
    const [, controllers, ...rest] = line.split(":");
    if (controllers !== "" && !controllers?.split(",").includes(controller)) continue;
    for (const mount of mountsOf(root, controllers === "" ? undefined : controller)) {
      const steps = posix.relative(mount.top, rest.join(":")).split("/");
      // This mount shows another part of the hierarchy.
      if (steps[0] === "..") continue;
      for (let depth = 0; depth <= steps.length; depth++)
        folders.push(join(mount.folder, ...steps.slice(0, depth)));
    }
  }
  return folders.map((folder) => join(root, folder));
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
  const limits = cgroupFolders(root, "memory").flatMap((folder) => [
    ...MEMORY_LIMITS.map((file) => Number(read(join(folder, file)))),
    // v1 tells here of the limits of ancestors that a container cannot see.
    Number(/^hierarchical_memory_limit (\d+)$/m.exec(read(join(folder, "memory.stat")))?.[1]),
  ]);
  return tightest([totalmem(), ...limits]);
}
