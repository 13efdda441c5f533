module.exports = function singleton(name) {
  const singletons = globalThis[Symbol.for('stonyx.singletons')];
  if (singletons) return singletons[name];
  const problem = `Stonyx has not been initialized yet, and require() cannot wait for the config to load.`;
  const fix = `Run the app with "stonyx serve", or use await import("stonyx/${name}").`;
  throw Object.assign(new Error(`${problem} ${fix}`), { code: 'NOT_INITIALIZED' });
};
