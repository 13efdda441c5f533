export const helpWording = {
  helpDescription: 'List the commands that you can use',
  helpTopicDescription: 'A command, a category or a page number',
  helpTitle: 'Commands',
  helpGeneral: 'General',
  helpPage: 'Page {page} of {pages}',
  helpEmpty: 'There are no commands that you can use here.',
  helpAliases: 'Also: {aliases}',
  helpDefault: 'Default: {value}.',
} as const;

declare module '../../core/wording.ts' {
  interface MessageKeys extends Record<keyof typeof helpWording, true> {}
}
