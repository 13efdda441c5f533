import { z } from 'zod';

const file = z
  .object({ name: z.string().min(1).max(255), base64: z.string() })
  .transform(({ name, base64 }) => ({ name, data: Buffer.from(base64, 'base64') }));
const text = z.string();
const action = <const Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) =>
  z.object({ type: z.literal(type), ...shape });

const actionForm = z.discriminatedUnion('type', [
  action('sit', { name: text, place: text }),
  action('say', { content: text, files: z.array(file).max(10) }),
  action('run', { line: text, values: z.record(text, z.union([text, file])) }),
  action('autocomplete', { line: text, values: z.array(z.tuple([text, text])) }),
  action('contextMenu', { name: text, targetId: text }),
  action('click', { messageId: text, customId: text }),
  action('select', { messageId: text, customId: text, values: z.array(text) }),
  action('submit', {
    modalId: text,
    values: z.record(text, z.union([text, z.boolean(), z.array(z.union([text, file]))])),
  }),
  action('react', { messageId: text, emoji: text, add: z.boolean() }),
  action('voice', { join: z.boolean() }),
  action('startWorker', { line: text }),
  action('endWorker', { name: text, how: z.enum(['stop', 'kill']) }),
  action('restartBot', {}),
]);

export const requestForm = z.object({ id: z.int(), action: actionForm });

/** An action in the form that the page sends. */
export type Action = z.input<typeof actionForm>;
export type CheckedAction = z.output<typeof actionForm>;
