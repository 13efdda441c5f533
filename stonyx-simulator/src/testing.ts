export { startApp, type AppOptions, type TestApp } from './app/test-app.ts';
