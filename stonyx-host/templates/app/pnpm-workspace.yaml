# For pnpm, which stops at install scripts that nobody has decided on. These packages work without theirs.
allowBuilds:
  bufferutil: false
  classic-level: false
  esbuild: false
  msgpackr-extract: false
# pnpm 9 refuses this file without the list.
packages: []
