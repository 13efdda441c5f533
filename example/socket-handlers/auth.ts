// Lets in any worker that has SOCKET_AUTH_KEY.
export { AuthHandler as default } from '@stonyx/sockets';
