import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { call, expectProblem, expectRecovered, sort, sorted } from "../support/http.js";
import { launch, serve, spawnServer, temporaryFolder, useServer } from "../support/server.js";

describe("with a token", () => {
  const token = "correct-horse-battery";
  const server = useServer({ token, logLevel: "trace" });
  const bearer = { authorization: `Bearer ${token}` };

  test.each([
    ["none", undefined],
    ["a wrong one", "Bearer correct-horse-batterx"],
    ["its prefix", "Bearer correct"],
    ["a longer one", `Bearer ${token}x`],
    ["an empty one", "Bearer "],
    ["another scheme", `Basic ${token}`],
  ])("%s gets 401", async (_, authorization) => {
    const response = await sort(server, "", "[2,1]", authorization ? { authorization } : {});
    expectProblem(response, "unauthorized");
    expect(response.headers["www-authenticate"]).toMatch(/^Bearer/);
  });

  test.each([
    ["GET", "/v1/jobs", 200],
    ["GET", "/%761/jobs", 200],
    ["GET", "/v1/jobs/x", 404],
    ["DELETE", "/v1/jobs/x", 404],
    ["GET", "/metrics", 200],
    ["GET", "/%6detrics?x=1", 200],
  ])("%s %s needs it", async (method, path, status) => {
    expectProblem(await call(server, path, { method }), "unauthorized");
    expect((await call(server, path, { method, headers: bearer })).status).toBe(status);
  });

  test.each(["/livez", "/readyz", "/", "/docs", "/openapi.yaml"])("%s is open", async (path) => {
    expect((await call(server, path)).status).toBe(200);
  });

  test("it lets a job in, whatever the scheme's case, and is never logged", async () => {
    for (const authorization of [`Bearer ${token}`, `bearer ${token}`]) {
      expect((await sorted(server, "", "[2,1]", { authorization })).json()).toEqual([1, 2]);
    }
    expect(server.log.length).toBeGreaterThan(1);
    expect(JSON.stringify(server.log)).not.toContain("correct-horse");
  });
});

describe("web pages", () => {
  const server = useServer();

  test.each(["https://example.test", "null", "http://127.0.0.1:1"])(
    "%s is refused",
    async (origin) => {
      const response = await sort(server, "", "[2,1]", { origin });
      expectProblem(response, "forbidden_origin");
      expect(response.headers).not.toHaveProperty("access-control-allow-origin");
      const cancel = await call(server, "/v1/jobs/x", { method: "DELETE", headers: { origin } });
      expectProblem(cancel, "forbidden_origin");
    },
  );

  test("a foreign name that resolves to loopback is refused", async () => {
    const host = `example.test:${new URL(server.url).port}`;
    const response = await sort(server, "", "[2,1]", { host, origin: `http://${host}` });
    expectProblem(response, "forbidden_origin");
  });

  test("the server's own page is let in", async () => {
    const origin = new URL(server.url).origin;
    expect((await sorted(server, "", "[2,1]", { origin })).json()).toEqual([1, 2]);
  });
});

describe("a Unix socket", () => {
  const socketPath = () => join(temporaryFolder(), "ogive.sock");

  test("serves jobs, and is removed at shutdown", async () => {
    const server = await serve({ socket: socketPath() });
    await expectRecovered(server);
    await server.close();
    expect(existsSync(server.socket)).toBe(false);
  });

  test("is taken over from a killed server, but not from a live one", async () => {
    const socket = socketPath();
    const first = await spawnServer({ socket, threads: "1" });
    const { code, stderr } = await launch({ socket, threads: "1" }).exited;
    expect([code, stderr]).toEqual([
      expect.toSatisfy((it) => it > 0),
      expect.stringContaining(socket),
    ]);
    expect((await call(first, "/livez")).status).toBe(200);
    first.child.kill("SIGKILL");
    await first.exited;
    await expectRecovered(await serve({ socket }));
  });

  test("never replaces a file", async () => {
    const socket = socketPath();
    writeFileSync(socket, "keep me");
    await expect(serve({ socket })).rejects.toThrow(socket);
    expect(readFileSync(socket, "utf8")).toBe("keep me");
  });
});
