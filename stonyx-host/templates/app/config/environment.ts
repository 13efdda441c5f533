// What is set here outranks .env. Keep secrets there.
export default {
  discord: {},
  sockets: {},
};
