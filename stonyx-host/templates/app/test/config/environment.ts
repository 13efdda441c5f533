// The tests start their own bot on the simulator, so the test process itself connects to nothing.
export default {
  discord: { token: '' },
  sockets: { role: 'none' },
};
