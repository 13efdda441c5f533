import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { repoRoot, tempFolder, writeFiles } from '../../../../test/support/folders.ts';

export const IDS = {
  application: '412345678901234567',
  guild: '512345678901234567',
  owner: '612345678901234567',
  log: '712345678901234567',
};
/** It has the shape of a real token, and is made up. */
export const TOKEN = [Buffer.from(IDS.application).toString('base64url'), 'madeup', 'x'.repeat(38)].join('.');
export const PATIENT = { responseDeadline: 30_000, waitTimeout: 40_000 };

/** Sits below the redirect, so that no failure of it can reach another host. Every file of a bot loads it first. */
const LOOPBACK_ONLY = `
  const dns = require('node:dns');
  const { lookup } = dns;
  const refuse = host => { console.log('ESCAPED to ' + host); throw new Error('Not loopback: ' + host); };
  dns.lookup = (host, ...rest) => (['localhost', '127.0.0.1'].includes(host) ? lookup(host, ...rest) : refuse(host));
  const tcp = process.binding('tcp_wrap').TCP.prototype;
  for (const name of ['connect', 'connect6']) {
    const connect = tcp[name];
    tcp[name] = function (request, address, port) {
      return ['127.0.0.1', '::1'].includes(address) ? connect.call(this, request, address, port) : refuse(address);
    };
  }`;

/** A folder that is no Stonyx app. It has its own copies of `copied`, and finds other packages in its parent. */
export function botFolder(files: Record<string, string>, copied: string[] = []) {
  const parent = tempFolder();
  const cwd = join(parent, 'bot');
  symlinkSync(join(repoRoot, 'node_modules'), join(parent, 'node_modules'), 'junction');
  const guarded = Object.entries(files).map(([name, text]) => {
    if (/\.c?js$/.test(name)) return [name, `require('./loopback-only.cjs');\n${text}`];
    return [name, /\.(mjs|ts)$/.test(name) ? `import './loopback-only.cjs';\n${text}` : text];
  });
  writeFiles(cwd, { 'loopback-only.cjs': LOOPBACK_ONLY, ...Object.fromEntries(guarded) });
  for (const name of copied)
    cpSync(join(repoRoot, 'node_modules', name), join(cwd, 'node_modules', name), { recursive: true });
  return cwd;
}

export const CONFIG = {
  'config.json': JSON.stringify({
    token: TOKEN,
    clientId: IDS.application,
    guildId: IDS.guild,
    ownerId: IDS.owner,
    channels: { log: IDS.log },
  }),
};

export function deployScript(...names: string[]) {
  return `
    const { REST, Routes } = require('discord.js');
    const { token, clientId, guildId } = require('./config.json');
    const body = ${JSON.stringify(names)}.map(name => ({ name, description: name }));
    new REST().setToken(token).put(Routes.applicationGuildCommands(clientId, guildId), { body });`;
}
