// Code that a worker loads only when a job first needs it, as it does each format's.

/** A function that another thread can find. */
export interface Address {
  name: string;
  /** Absent for those that the worker's entry point lists. */
  module?: string;
}

/** Says that `module` exports these functions, so that they may be sent to the workers. */
export function runsOnWorkers(module: string, ...functions: object[]): void {
  for (const exported of functions) Object.assign(exported, { module });
}

export function addressOf({ name, module }: Address): Address {
  return { name, module };
}

export async function load<Found>({ name, module = "" }: Address): Promise<Found> {
  return ((await import(module)) as Record<string, Found>)[name];
}

/** Loads at the first call only. Even a second `import` would take too long for a small job. */
export function lazily<Module>(load: () => Module): () => Module {
  let loaded: Module | undefined;
  return () => {
    loaded ??= load();
    return loaded;
  };
}
