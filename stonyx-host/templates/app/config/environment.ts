// What is set here outranks .env. Keep secrets there.
export default {
  // Add 'user' to offer the commands to people who install the app, even in servers without the bot.
  discord: { integrationTypes: ['guild'] },
  // "stonyx serve" starts the server that workers connect to, even if you add an app.ts.
  sockets: { role: process.env.SOCKET_ROLE || 'server' },
};
