module.exports = require('./singleton.cjs')('log');
