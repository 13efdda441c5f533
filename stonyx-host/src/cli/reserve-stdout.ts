type Print = (text: string) => Promise<unknown>;

let print: Print | undefined;

/**
 * For a command whose output is saved as a file. From now on, the log and whatever the app's config prints go
 * to stderr. Only the returned function still writes to stdout.
 */
export function reserveStdout(): Print {
  if (print) return print;
  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  print = text => new Promise(done => write(text, done));
  return print;
}
