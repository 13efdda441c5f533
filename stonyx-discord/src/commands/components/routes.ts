import { CodedError, isRecord, nearest } from '@stonyx/internal';
import { invalidDefinition } from '../../core/errors.ts';
import { checkKeys } from '../../core/known-keys.ts';
import {
  extendRoute,
  routeKeys,
  type CommandHandler,
  type Route,
  type RouteSettings,
} from '../pipeline/route.ts';
import { decodeParam, segmentsOf } from './custom-id.ts';

export interface ComponentRoute extends Route {
  readonly segments: readonly string[];
  readonly expiresAfter: number | undefined;
}

const PATTERN = /^[^/:~][^/]*(\/(:\w+|[^/:][^/]*))*$/;

/** A component inherits its command's guards and hooks, but neither its cooldown nor its handler. */
export function toComponentRoute(id: unknown, given: unknown, parent: Route, file: string): ComponentRoute {
  if (typeof id !== 'string' || !PATTERN.test(id) || id.length > 100) {
    const fix = "Start with a word, and separate parameters with slashes: 'vote/:poll/:choice'.";
    throw invalidDefinition(`"${String(id)}" is not a component id.`, fix);
  }
  const own: unknown = typeof given === 'function' ? { run: given } : given;
  if (!isRecord(own) || !own.run) throw invalidDefinition(`The component "${id}" has no run().`, 'Add one.');
  checkKeys(`the component "${id}"`, own, [...routeKeys, 'id', 'run', 'expiresAfter']);
  const { expiresAfter } = own;
  if (expiresAfter !== undefined && !(typeof expiresAfter === 'number' && expiresAfter > 0))
    throw invalidDefinition(`expiresAfter of "${id}" is not a positive number.`, 'Give it in milliseconds.');

  const info = { name: id, label: `Component ${id}`, category: parent.category, file };
  const route = extendRoute(
    { ...parent, cooldown: undefined },
    own as RouteSettings & { run?: CommandHandler },
    info,
  );
  return { ...route, segments: id.split('/'), expiresAfter };
}

const isParam = (segment: string | undefined): boolean => segment?.startsWith(':') === true;

/** No two routes may match one id, so a click never has two handlers. */
export class ComponentRoutes {
  readonly all: ComponentRoute[] = [];
  readonly #byFirstSegment = new Map<string | undefined, ComponentRoute[]>();

  add(route: ComponentRoute): void {
    const { segments } = route;
    const siblings = this.#byFirstSegment.get(segments[0]) ?? [];
    const rival = siblings.find(
      other =>
        other.segments.length === segments.length &&
        other.segments.every(
          (segment, at) => segment === segments[at] || isParam(segment) || isParam(segments[at]),
        ),
    );
    if (rival) {
      throw new CodedError('DUPLICATE_NAME', {
        problem: `"${rival.name}" in ${rival.file} and "${route.name}" in ${route.file} match the same component id.`,
        fix: 'Rename one of them.',
      });
    }
    this.#byFirstSegment.set(segments[0], [...siblings, route]);
    this.all.push(route);
  }

  /** The route that an unmatched id was most likely meant for. */
  nearestTo(id: string): string | undefined {
    const given = segmentsOf(id);
    // Each route is filled with the id's own values, so that parameters do not count as differences.
    const names = new Map(
      this.all.map(({ name, segments }) => [
        segments.map((segment, at) => (isParam(segment) ? (given[at] ?? '') : segment)).join('/'),
        name,
      ]),
    );
    const first = nearest(
      given[0] ?? '',
      this.all.map(({ segments }) => segments[0] ?? ''),
    );
    const siblings = [...names.keys()].filter(filled => filled.split('/')[0] === first);
    return names.get(nearest(given.join('/'), siblings) ?? siblings[0] ?? '');
  }

  match(id: string): { route: ComponentRoute; params: Record<string, string> } | undefined {
    const given = segmentsOf(id);
    const route = this.#byFirstSegment
      .get(given[0])
      ?.find(
        ({ segments }) =>
          segments.length === given.length &&
          segments.every((segment, at) => isParam(segment) || segment === given[at]),
      );
    if (!route) return undefined;
    const params = route.segments.flatMap((segment, at): [string, string][] =>
      isParam(segment) ? [[segment.slice(1), decodeParam(given[at] ?? '')]] : [],
    );
    return { route, params: Object.fromEntries(params) };
  }
}
