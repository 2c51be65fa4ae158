/** Loads at the first call only. Even a second `import` would take too long for a small job. */
export function lazily<Module>(load: () => Module): () => Module {
  let loaded: Module | undefined;
  return () => {
    loaded ??= load();
    return loaded;
  };
}
