export { AuthHandler as default } from '@stonyx/sockets';
