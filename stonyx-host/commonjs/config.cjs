module.exports = require('./singleton.cjs')('config');
