// What is set here outranks .env. Keep secrets there.
export default {
  discord: {},
  // "stonyx serve" starts the server that workers connect to, even if you add an app.ts.
  sockets: { role: process.env.SOCKET_ROLE || 'server' },
};
