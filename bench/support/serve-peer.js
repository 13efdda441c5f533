// Plain JavaScript, so that contenders can run without a loader.

/** Answers the calls of `startPeer`. A method that throws ends the process, which fails the benchmark. */
export function servePeer(methods) {
  const answer = async ({ method, argument }) => process.send({ result: await methods[method](argument) });
  process.on('message', message => void answer(message));
  process.on('disconnect', () => process.exit(0));
  process.send({});
}
