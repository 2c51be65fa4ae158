// Runs the container steps of docs/deployment.md in a shell whose docker and kubectl only record
// their calls, and checks that each step names what the earlier ones made.

import { existsSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { parse, parseAllDocuments } from "yaml";
import { readSettings } from "#ogive/spec/settings.js";
import { ROOT, run, useFolder } from "./support.js";

const folder = useFolder();
const read = (path) => readFileSync(join(ROOT, path), "utf8");
const blocksOf = (page, language) =>
  [...read(page).matchAll(/^```(\w*)\n(.*?)^```$/gms)]
    .filter(([, name]) => name === language)
    .map(([, , code]) => code);

const RECORDERS = `
  docker() { echo "docker $*"; }
  kubectl() {
    echo "kubectl $*"
    if [[ $* == "apply -f -" ]]; then { echo ---; cat; } >> "$APPLIED"; fi
  }`;

const { version } = JSON.parse(read("package.json"));
const sparkPod = parse(blocksOf("docs/spark.md", "yaml")[0]).spec;
let calls, objects, pods;

beforeAll(async () => {
  const steps = blocksOf("docs/deployment.md", "sh").filter((code) => !/^(npm|ogive) /.test(code));
  const env = { APPLIED: join(folder, "applied.yaml") };
  calls = await run(["bash", "-euo", "pipefail", "-c", [RECORDERS, ...steps].join("\n")], { env });
  objects = parseAllDocuments(readFileSync(env.APPLIED, "utf8")).map((it) => it.toJS());
  pods = objects.flatMap(({ spec }) => spec.template?.spec ?? []);
});

/** The groups of the first call that matches. */
function called(pattern) {
  const matcher = new RegExp(`^${pattern.source}$`, "m");
  expect(calls).toMatch(matcher);
  return matcher.exec(calls).slice(1);
}

const containersOf = (pod) => [...(pod.initContainers ?? []), ...pod.containers];
const variablesOf = ({ env }) => Object.fromEntries(env.map(({ name, value }) => [name, value]));
const objectsOf = (kind) => objects.filter((it) => it.kind.toLowerCase() === kind.toLowerCase());
const objectOf = (kind) => objectsOf(kind)[0];
const namesOf = (kind) => objectsOf(kind).map(({ metadata }) => metadata.name);

test("the steps use every manifest, and no file that is missing", () => {
  const page = blocksOf("docs/deployment.md", "sh").join("");
  const named = [...page.matchAll(/docker\/[\w.-]+/g)].map(([path]) => path);
  expect(named.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
  const manifests = readdirSync(join(ROOT, "docker")).filter((name) => name.endsWith(".yaml"));
  expect(named).toEqual(expect.arrayContaining(manifests.map((name) => `docker/${name}`)));
  expect(page).toContain(`ogive-${version}.tgz`);
});

test("the image that is built is the one that is run, pushed and pulled", () => {
  const [built] = called(/docker build .*-t (\S+) \./);
  expect(built).toBe(`ogive:${version}`);
  expect(read("docker/Dockerfile")).toContain(`-t ${built} .`);
  expect(called(/docker run .* (\S+)/)).toEqual([built]);
  const [pushed] = called(/docker push (\S+)/);
  expect(called(/docker tag (\S+) (\S+)/)).toEqual([built, pushed]);
  const pulled = [...pods.flatMap(containersOf), ...sparkPod.initContainers];
  expect(new Set(pulled.map(({ image }) => image))).toEqual(new Set([pushed]));
});

test("kubectl asks only for what was applied", () => {
  const asked = [...calls.matchAll(/^kubectl .* (\w+)\/([\w-]+)/gm)];
  expect(asked.length).toBeGreaterThan(0);
  for (const [, kind, name] of asked) expect(namesOf(kind)).toContain(name);
  for (const { metadata, spec } of objectsOf("Job")) {
    const logs = new RegExp(`kubectl logs job/${metadata.name} -c (\\S+)`);
    expect(called(logs)).toEqual([spec.template.spec.containers[0].name]);
  }
});

test("a sidecar and its pipeline see the shared volume at one path, and jobs may use only that", () => {
  const pod = pods.find(({ volumes }) => volumes.some((it) => it.persistentVolumeClaim));
  const { name, persistentVolumeClaim } = pod.volumes.find((it) => it.persistentVolumeClaim);
  expect(namesOf("PersistentVolumeClaim")).toEqual([persistentVolumeClaim.claimName]);
  const [own, theirs] = containersOf(pod).map(
    ({ volumeMounts }) => volumeMounts.find((mount) => mount.name === name).mountPath,
  );
  expect(own).toBe(theirs);
  const settings = readSettings({}, variablesOf(pod.initContainers[0]));
  const inside = [expect.stringMatching(`^${own}/`)];
  expect(settings).toMatchObject({ read: inside, write: inside });
  expect(read("docker/Dockerfile")).toContain(`USER 1000:${pod.securityContext.fsGroup}`);
});

test("the steps set every variable that a Compose file needs", () => {
  const page = blocksOf("docs/deployment.md", "sh").join("");
  const files = [...calls.matchAll(/^docker compose -f (\S+)/gm)].map(([, path]) => path);
  expect(files).toHaveLength(2);
  for (const path of files) {
    for (const [, name] of read(path).matchAll(/\$\{(\w+)(?::\?|\})/g))
      expect(page.slice(0, page.indexOf(path))).toContain(`export ${name}=`);
  }
});

test("the Service leads to the server, which shares its Secret with the clients", () => {
  const [{ metadata, spec }, { template }] = [objectOf("Service"), objectOf("Deployment").spec];
  const [[server], [{ port, targetPort }]] = [template.spec.containers, spec.ports];
  expect(template.metadata.labels).toMatchObject(spec.selector);
  const listening = readSettings({}, {}).port;
  expect(server.ports).toContainEqual({ name: targetPort, containerPort: listening });

  const [name, key] = called(/kubectl create secret generic (\S+) --from-literal=(\w+)=\w+/);
  const volume = template.spec.volumes.find(({ secret }) => secret?.secretName === name);
  const { mountPath } = server.volumeMounts.find((mount) => mount.name === volume.name);
  expect(variablesOf(server).OGIVE_TOKEN_FILE).toBe(`${mountPath}/${key}`);
  expect(parse(blocksOf("docs/deployment.md", "yaml")[0]).env).toEqual([
    { name: "OGIVE_URL", value: `http://${metadata.name}:${port}` },
    { name: "OGIVE_TOKEN", valueFrom: { secretKeyRef: { name, key } } },
  ]);
});

test("every pod holds spilling below its volume's size", () => {
  for (const pod of [...pods, sparkPod]) {
    const { OGIVE_MAX_SPILL } = variablesOf(containersOf(pod)[0]);
    const volume = readSettings({ maxUpload: pod.volumes[0].emptyDir.sizeLimit }, {}).maxUpload;
    expect(readSettings({}, { OGIVE_MAX_SPILL }).maxSpill).toBeLessThan(volume);
  }
});
