export { Refusal } from '@stonyx/internal';
