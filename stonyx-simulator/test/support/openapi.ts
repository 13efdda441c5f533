import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import type { RecordedRequest } from '@stonyx/simulator';

/** Checks recorded traffic against Discord's OpenAPI description. Each method returns the problems found. */
export function openApiChecker(spec) {
  const ajv = new Ajv2020({ strict: false, logger: false });
  addFormats(ajv);
  ajv.addSchema(prepare(spec), 'discord');

  function check(label: string, pointer: string[], value: unknown) {
    const escaped = pointer.map(part => encodeURIComponent(part.replaceAll('/', '~1')));
    const validate = ajv.getSchema(`discord#/${escaped.join('/')}/content/application~1json/schema`)!;
    return validate(value)
      ? []
      : [`${label}: ${ajv.errorsText(validate.errors?.slice(-6))} in ${JSON.stringify(value)}`];
  }

  function eachOperation(requests: readonly RecordedRequest[], inspect) {
    return requests.flatMap(request => {
      const [route = '', method] = [request.route, request.method.toLowerCase()];
      const operation = spec.paths[route]?.[method];
      const label = `${request.method} ${request.route ?? request.path}`;
      return operation
        ? inspect(request, operation, label, ['paths', route, method])
        : [`${label} is not a known route`];
    }) as string[];
  }

  return {
    requestProblems: (requests: readonly RecordedRequest[]) =>
      eachOperation(requests, ({ body, query }, operation, label, pointer) => {
        const known = (operation.parameters ?? []).map(parameter => parameter.name);
        const problems = Object.keys(query)
          .filter(name => !known.includes(name))
          .map(name => `${label} has no parameter "${name}"`);
        if (body === undefined || !operation.requestBody) return problems;
        return [...problems, ...check(label, [...pointer, 'requestBody'], withNumericPermissions(body))];
      }),

    responseProblems: (requests: readonly RecordedRequest[]) =>
      eachOperation(requests, ({ status, response }, operation, label, pointer) => {
        const key = [String(status), `${String(status)[0]}XX`].find(each => operation.responses[each]);
        if (!key) return [`${label} does not answer ${status}`];
        const described = operation.responses[key];
        if (!described.$ref && !described.content)
          return response === undefined ? [] : [`${label} has no body`];
        const at = described.$ref?.split('/').slice(1) ?? [...pointer, 'responses', key];
        return check(label, at, withNumericFaultCodes(response));
      }),
  };
}

/** The description has some empty lists of choices, which JSON Schema does not allow. */
function prepare(spec) {
  return JSON.parse(JSON.stringify(spec), (key, value) =>
    (key === 'oneOf' || key === 'enum') && value.length === 0 ? undefined : value,
  );
}

/** The description types bit sets as integers, where the documentation and discord.js use strings. */
function withNumericPermissions(body: unknown) {
  return JSON.parse(JSON.stringify(body), (key, value) =>
    /^(allow|deny|(default_member_)?permissions)$/.test(key) && typeof value === 'string'
      ? Number(value)
      : value,
  );
}

/** It also types a field's error code as an integer, where the documentation shows names. */
function withNumericFaultCodes(response: unknown) {
  return JSON.parse(JSON.stringify(response), (key, value) =>
    key === '_errors' ? value.map(fault => ({ ...fault, code: 0 })) : value,
  );
}
