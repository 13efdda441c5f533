import { settingsFromEnvironment } from '@stonyx/internal';
import { settingsTable } from '../dist/config/settings.js';

export default settingsFromEnvironment(settingsTable);
