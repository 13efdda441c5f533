export * from 'discord.js';
