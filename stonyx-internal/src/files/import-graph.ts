/** Records which local files import which others. */
export class ImportGraph {
  readonly #imports = new Map<string, Set<string>>();
  readonly #importers = new Map<string, Set<string>>();

  add(importer: string, imported: string): void {
    link(this.#imports, importer, imported);
    link(this.#importers, imported, importer);
  }

  /** Returns these files and every file that they import, directly or not. */
  withImports(paths: Iterable<string>): Set<string> {
    return reach(this.#imports, paths);
  }

  /** Returns these files and every file that imports them, directly or not. */
  withImporters(paths: Iterable<string>): Set<string> {
    return reach(this.#importers, paths);
  }
}

function link(edges: Map<string, Set<string>>, from: string, to: string): void {
  edges.set(from, (edges.get(from) ?? new Set<string>()).add(to));
}

function reach(edges: Map<string, Set<string>>, start: Iterable<string>): Set<string> {
  const reached = new Set(start);
  for (const path of reached) for (const next of edges.get(path) ?? []) reached.add(next);
  return reached;
}
