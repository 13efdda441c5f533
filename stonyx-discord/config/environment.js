import { settingsFromEnvironment } from '@stonyx/internal';
import { settingsTable } from '../dist/runtime/config.js';

export default settingsFromEnvironment(settingsTable);
