// A bucket for each test, which it fills and inspects past the proxy.

import { randomBytes } from "node:crypto";
import { S3 } from "@aws-sdk/client-s3";
import { inject } from "vitest";
import { shareOut } from "#ogive/workers/scheduling.js";

const { url, ...credentials } = inject("minio");
/** The names that `bucket` hands out, in turn. The access lists must know them beforehand. */
const NAMES = Array.from({ length: 500 }, () => `lake-${randomBytes(6).toString("hex")}`);
const LIST = NAMES.map((name) => `s3://${name}`).join();

/** Settings under which jobs may use these buckets. */
export const BUCKETS = { read: LIST, write: LIST };

/** With these, the SDK asks no other address, and reads nothing of the user's. */
export function environmentFor(endpoint) {
  return {
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: credentials.accessKeyId,
    AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_CONFIG_FILE: "/dev/null",
    AWS_SHARED_CREDENTIALS_FILE: "/dev/null",
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
  };
}

let client;

/** `root` is its location, with no closing slash. */
export async function bucket(files = {}) {
  client ??= new S3({ endpoint: url, credentials, region: "us-east-1", forcePathStyle: true });
  const Bucket = NAMES.pop();
  const put = (own) =>
    shareOut(Object.entries(own), 8, ([Key, Body]) =>
      client.putObject({ Bucket, Key, Body: Buffer.from(Body) }),
    );
  await client.createBucket({ Bucket });
  await put(files);
  return {
    root: `s3://${Bucket}`,
    put,
    remove: (Key) => client.deleteObject({ Bucket, Key }),
    begin: (Key) => client.createMultipartUpload({ Bucket, Key }),
    /** The keys of the uploads that are incomplete. MinIO lists those of all buckets, or of one key. */
    async uploads() {
      const keysOf = async (Prefix) => {
        const { Uploads = [] } = await client.listMultipartUploads({ Bucket, Prefix });
        return Uploads.map(({ Key }) => Key);
      };
      return (await Promise.all([...new Set(await keysOf(undefined))].map(keysOf))).flat();
    },
    /** As that of a folder, for up to 1,000 keys. */
    async snapshot(Prefix = "") {
      const { Contents = [] } = await client.listObjectsV2({ Bucket, Prefix });
      const read = async ({ Key }) => {
        const bytes = await (await client.getObject({ Bucket, Key })).Body.transformToByteArray();
        return [Key.slice(Prefix.length), Buffer.from(bytes).toString("latin1")];
      };
      return Object.fromEntries(await Promise.all(Contents.map(read)));
    },
  };
}
