async function runFor(run, inFlight, milliseconds) {
  const start = performance.now();
  let done = 0;
  const lane = async () => {
    for (; performance.now() - start < milliseconds; done++)
      if ((await run()) !== 1) throw new Error('Wrong result.');
  };
  await Promise.all(Array.from({ length: inFlight }, lane));
  return (done * 1000) / (performance.now() - start);
}

/** Keeps `inFlight` jobs going, first to warm up and then to count. Each must resolve with 1. */
export async function jobsPerSecond(run, { inFlight, milliseconds }) {
  await runFor(run, inFlight, milliseconds * 2);
  return runFor(run, inFlight, milliseconds);
}
