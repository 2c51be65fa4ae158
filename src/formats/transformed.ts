// Runs a decoder or a parser over a source: on a worker, unless there is too little to do.

import { KiB } from "../spec/limits.js";
import type { Transform, TransformInput } from "../workers/transform.js";
import type { TaskContext } from "./task-context.js";
import { ByteSource } from "../io/byte-source.js";

/** The most that is handed to a transform at a time. */
const PULL_BYTES = 256 * KiB;

export interface Transforming<Args, Result> {
  transform: Transform<Args, Result>;
  args: Args;
  /** The work is not worth the hop to a worker. */
  small?: boolean;
  /** Hears the transform's result, before the source that it gives has ended. */
  done?: (result: Result) => void;
}

async function* copies<Result>(
  chunks: AsyncGenerator<Buffer, Result>,
): AsyncGenerator<Buffer, Result> {
  for (let next = await chunks.next(); ; next = await chunks.next()) {
    if (next.done) return next.value;
    yield Buffer.from(next.value);
  }
}

/** The transform starts at the first read. What it holds counts against the budget until it ends. */
export function transformed<Args, Result>(
  context: TaskContext,
  source: ByteSource,
  { transform, args, small, done }: Transforming<Args, Result>,
): ByteSource {
  const hold = context.hold();
  const input: TransformInput = {
    pull: () => source.chunk(PULL_BYTES),
    hold: (bytes) => hold.resize(bytes),
    expand: (bytes, coming) => Promise.resolve(context.meter.add(bytes, coming)),
  };
  async function* run(): AsyncGenerator<Buffer, void> {
    const result = yield* small
      ? copies(transform(input, args))
      : context.tasks.transform(transform, input, args);
    await hold.resize(0);
    done?.(result);
  }
  const chunks = run();
  const close = (): Promise<void> => chunks.return().then(() => hold.resize(0));
  return Object.assign(ByteSource.of(chunks, true), { close });
}
