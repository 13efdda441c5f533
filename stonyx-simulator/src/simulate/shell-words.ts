const COMMENT = /#.*/;
const REDIRECTION = /\d*[<>]+&?\s*[^\s;&|()]*/;
const SEPARATOR = /[;&|()`\n]/;
const WORD = /(?:"(?:\\[^]|[^"\\])*"|'[^']*'|\\.|[^\s;&|()`<>"'\\])+/;
const PART = new RegExp(
  `\\\\\\n|${COMMENT.source}|${REDIRECTION.source}|(${SEPARATOR.source})|(${WORD.source})`,
  'g',
);

/** Splits a shell script into its simple commands, and those into words without their quotes. Nothing is expanded. */
export function shellCommands(script: string): string[][] {
  const commands: string[][] = [[]];
  for (const [, separator, word] of script.matchAll(PART)) {
    if (separator) commands.push([]);
    else if (word) commands.at(-1)?.push(word.replace(/"((?:\\[^]|[^"\\])*)"|'([^']*)'/g, '$1$2'));
  }
  return commands.filter(words => words.length > 0);
}
