import { settingsFromEnvironment } from '@stonyx/internal';
import { settingsTable } from '../dist/config/socket-settings.js';

export default settingsFromEnvironment(settingsTable);
