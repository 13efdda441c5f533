// Bundles the playground's page into dist/, so that it needs no network and no build in an app.
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

await build({
  absWorkingDir: fileURLToPath(new URL('.', import.meta.url)),
  entryPoints: [
    { in: 'page/main.tsx', out: 'page' },
    { in: 'page/styles/page.css', out: 'page' },
    { in: 'page/index.html', out: 'index' },
    { in: 'page/icon.svg', out: 'icon' },
  ],
  loader: { '.html': 'copy', '.svg': 'copy' },
  outdir: 'dist/page',
  bundle: true,
  minify: true,
  format: 'esm',
  banner: {
    js: '/*! Includes Preact (MIT, Jason Miller) and Marked (MIT, MarkedJS and Christopher Jeffrey). */',
  },
  logLevel: 'warning',
});
